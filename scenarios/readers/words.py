"""What the words in a header mean, in the languages of European meters and markets."""

import functools
import re
import unicodedata


@functools.lru_cache(maxsize=100_000)
def words(text: str) -> tuple[str, ...]:
    """In lower case and without accents. `endTime` and `end_time` are both two words."""
    bare = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[A-Z]{2})", " ", bare).casefold()))


def says(text: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words(text))


def any_of(text: str) -> frozenset[str]:
    return frozenset(text.split())


START = any_of(
    "start starting starttime startdate begin beginning beginn anfang from von ab van vanaf debut inicio desde inizio "
    "fra fran od startzeit startdatum"
)
END = any_of(
    "end ending ended endtime enddate ende endzeit enddatum to until till bis tot einde eind fin fim fine hasta "
    "til slut"
)
TIME = any_of(
    "time timestamp datetime date epoch unix ts t utc mtu zeit zeitstempel datum data fecha hora tijd ms s seconds"
)
# A time that belongs to the record, and not to what it measures.
BOOKKEEPING = any_of("created updated modified received exported published inserted erstellt")
HOUR = any_of("hour hours hr he hora heure stunde ora uur godzina timme hourending")
PERIOD = any_of("period periodo periode interval intervall intervalo sp slot ptu mtu quarter viertelstunde hh")
CALENDAR = {
    "year": any_of("year yr yyyy jahr ano annee anno jaar"),
    "month": any_of("month mo monat mes mois mese maand"),
    "day": any_of("day dy tag dia jour giorno dag"),
    "minute": any_of("minute minutes min minuto minuut"),
}
ZONE = any_of("timezone tz zone offset zeitzone")
TOTAL = any_of("total totals totaal totale sum summe gesamt subtotal soma suma somme average mean mittelwert")
UNIT = any_of("unit units uom einheit eenheid unite unidad unidade unita enhet enhed")
CURRENCY = any_of("currency wahrung devise moneda moeda valuta")
HOME = any_of("customer household home house site meter")
METER = HOME | any_of(
    "id ean mpan nmi cups cpe pod prm pdl malo melo lclid serial meterid contador compteur zahler zahlpunkt "
    "zahlernummer"
)
REGISTER = any_of("obis register channel kanal category direction")
IDENTITY = METER | REGISTER | any_of("sensor entity postcode")
STATUS = any_of("status quality flag flags estado qualitat statut validation estimated")
COUNTER = any_of(
    "cumulative cumulated cumul accumulated counter odometer index zahlerstand zaehlerstand meterstand stand kumuliert "
    "acumulado lifetime"
)
TEMPERATURE = any_of("temp temperature temperatur temperatura temperatuur aussentemperatur lufttemperatur outdoor t2m")
# What an energy bill has beside electricity.
NOT_ELECTRICITY = any_of("gas gaz erdgas water wasser eau cost costs kosten cout coste custo price preis prix")
# The registers that share one flow between them, by the time of day.
TIME_OF_USE = any_of(
    "day night dag nacht tag jour nuit peak offpeak off shoulder high low normal normaal dal piek ht nt hp hc t1 t2 t3 "
    "ponta cheias vazio punta llano valle"
)
FLOWS = {
    "import": any_of(
        "import imported offtake afname bezug netzbezug consumption consumo consommation verbrauch verbruik load "
        "demand usage soutirage prelievo gc"
    ),
    "export": any_of(
        "export exported injection injectie injecao einspeisung "
        "rucklieferung ruecklieferung teruglevering feedin immissione vertido"
    ),
    "generation": any_of(
        "pv solar generation generated production producao produccion produzione erzeugung yield ertrag opwek gg"
    ),
}


# The codes of IEC 62056-61 for active energy or power: 1.8.0 is import, 2.8.0 export, and 1.8.1 import at tariff 1.
_OBIS = re.compile(r"(?<![\d.])((?:1-\d+:)?([12])\.(?:[4578]|2?9))\.\d+(?:\*255)?(?![\d.])")
_ACTIVE_ENERGY = re.compile(r"(?<![^\W_])(?:A[+-]|(?<![+-])[+-]A)(?![^\W_]|[+-])")  # A+ is import


def coded_flow(text: str) -> str | None:
    if code := _OBIS.search(text):
        return "import" if code[2] == "1" else "export"
    if code := _ACTIVE_ENERGY.search(text):
        return "import" if "+" in code[0] else "export"
    return None


def flow(text: str) -> str | None:
    found = [name for name, vocabulary in FLOWS.items() if says(text, vocabulary)]
    return coded_flow(text) or (found[0] if len(found) == 1 else None)


def without_codes(text: str) -> str:
    return _ACTIVE_ENERGY.sub("", _OBIS.sub("", text))


def without_register(text: str) -> str:
    """`Offtake` for `Offtake Night`, and `1.8.0` for `1.8.2`."""
    kept = re.sub(r"[^\W_]+", lambda word: "" if says(word[0], TIME_OF_USE) else word[0], _OBIS.sub(r"\1.0", text))
    return " ".join(re.sub(r"\(\W*\)|\[\W*]", "", kept).split()).strip("_-/ ")


# By the letters that start their names.
MONTHS = (
    "jan|ene|gen",
    "feb|fev|fév",
    "mar|mär|mrz|maa|mrt",
    "apr|abr|avr",
    "may|mai|mei|mag|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ago|aoû|aou",
    "sep|set",
    "oct|okt|out|ott",
    "nov",
    "dec|dez|déc|dic",
)
