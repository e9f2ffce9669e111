"""Piecewise-linear functions of one variable, for the dynamic programme.

A function of `n` pieces fills rows 0 to `n` of an array. Row `k` holds the x, the y and the slope with which piece
`k` starts; row `n` holds the x and y at which the function ends. Slopes are only ever copied, never computed from
points, so rounding cannot invent a kink. Every function here returns a number of pieces, or `TOO_MANY`.
"""

from agents.arrays import Floats, inlined, kernel

X, Y, SLOPE = 0, 1, 2
TOO_MANY = -1

# Narrower pieces and smaller differences of value are rounding noise. Kept, they would multiply at every step.
WIDTH_TOLERANCE = 1e-12
VALUE_TOLERANCE = 1e-12


@inlined
def along(f: Floats, piece: int, x: float) -> float:
    """The value at `x` of the line through one piece."""
    y: float = f[piece, Y] + f[piece, SLOPE] * (x - f[piece, X])
    return y


@inlined
def value(f: Floats, pieces: int, x: float) -> float:
    low, high = 0, pieces - 1
    while low < high:
        middle = (low + high + 1) // 2
        if f[middle, X] <= x:
            low = middle
        else:
            high = middle - 1
    return along(f, low, x)


@inlined
def append(f: Floats, pieces: int, x: float, y: float, slope: float) -> int:
    """Start a piece at `x`, unless it only continues the last one."""
    if pieces > 0 and x - f[pieces - 1, X] < WIDTH_TOLERANCE:
        pieces -= 1
        y -= slope * (x - f[pieces, X])
        x = f[pieces, X]
    if pieces > 0 and slope == f[pieces - 1, SLOPE] and abs(y - along(f, pieces - 1, x)) < VALUE_TOLERANCE:
        return pieces
    f[pieces, X], f[pieces, Y], f[pieces, SLOPE] = x, y, slope
    return pieces + 1


@inlined
def finish(f: Floats, pieces: int, x: float) -> int:
    """End the function at `x`."""
    if pieces > 1 and x - f[pieces - 1, X] < WIDTH_TOLERANCE:
        pieces -= 1
    if pieces > 0:
        f[pieces, X], f[pieces, Y] = x, along(f, pieces - 1, x)
    return pieces


@kernel
def restrict(f: Floats, pieces: int, low: float, high: float, out: Floats) -> int:
    """The part of `f` from `low` to `high`, which may be a single point."""
    low, high, kept = max(low, f[0, X]), min(high, f[pieces, X]), 0
    for piece in range(pieces):
        if (f[piece + 1, X] > low or piece + 1 == pieces) and (f[piece, X] < high or kept == 0):
            x = max(f[piece, X], low)
            kept = append(out, kept, x, along(f, piece, x), f[piece, SLOPE])
    return finish(out, kept, high)


@kernel
def take_lower(f: Floats, f_pieces: int, g: Floats, g_pieces: int, spare: Floats) -> int:
    """Replace `f` by the lower of `f` and `g`, on both their ranges. `g` must start within the range of `f`."""
    if g_pieces == 0:
        return f_pieces
    kept = max(f_pieces - 1, 0)
    while kept > 0 and f[kept, X] > g[0, X]:
        kept -= 1
    old_pieces = f_pieces - kept
    if kept + 2 * (old_pieces + g_pieces) + 2 > len(f):
        return TOO_MANY
    old = spare
    for row in range(old_pieces + 1):
        old[row, X], old[row, Y], old[row, SLOPE] = f[kept + row, X], f[kept + row, Y], f[kept + row, SLOPE]

    pieces, i, j, x = kept, 0, 0, g[0, X]
    if old_pieces > 0 and old[0, X] < x:
        pieces += 1
    while i < old_pieces and j < g_pieces:
        end = min(old[i + 1, X], g[j + 1, X])
        if end > x:
            old_y, g_y = along(old, i, x), along(g, j, x)
            gap = old_y - g_y
            end_gap = gap + (old[i, SLOPE] - g[j, SLOPE]) * (end - x)
            if max(gap, end_gap) <= VALUE_TOLERANCE:
                pieces = append(f, pieces, x, old_y, old[i, SLOPE])
            elif min(gap, end_gap) >= -VALUE_TOLERANCE:
                pieces = append(f, pieces, x, g_y, g[j, SLOPE])
            else:
                first, second = (old[i, SLOPE], g[j, SLOPE]) if gap < 0 else (g[j, SLOPE], old[i, SLOPE])
                crossing = x + (end - x) * gap / (gap - end_gap)
                pieces = append(f, pieces, x, min(old_y, g_y), first)
                pieces = append(f, pieces, crossing, along(g, j, crossing), second)
            x = end
        i += old[i + 1, X] <= x
        j += g[j + 1, X] <= x

    rest, row, rows = (old, i, old_pieces) if i < old_pieces else (g, j, g_pieces)
    for piece in range(row, rows):
        pieces = append(f, pieces, x, along(rest, piece, x), rest[piece, SLOPE])
        x = rest[piece + 1, X]
    return finish(f, pieces, x)


@inlined
def _merge_run(
    f: Floats, f_pieces: int, i: int, g: Floats, j: int, g_first: int, g_end: int, low: float, high: float, out: Floats
) -> tuple[int, int]:
    """Lay pieces of `f` from `i` and of `g` from `j` end to end by rising slope, keeping x from `low` to `high`.

    Stops at a piece of `f` that is less steep than a piece of `g` already laid. Returns the number of pieces in `out`
    and that piece's index.
    """
    pieces = 0
    x = f[i, X] + g[j, X]
    while i < f_pieces or j < g_end:
        y = f[i, Y] + g[j, Y]
        if j < g_end and (i == f_pieces or g[j, SLOPE] < f[i, SLOPE]):
            slope = g[j, SLOPE]
            j += 1
        elif j > g_first and f[i, SLOPE] < g[j - 1, SLOPE]:
            break
        else:
            slope = f[i, SLOPE]
            i += 1
        end = f[i, X] + g[j, X]
        if end > low and x < high:
            start = max(x, low)
            pieces = append(out, pieces, start, y + slope * (start - x), slope)
        x = end
    return finish(out, pieces, min(x, high)), i


@kernel
def _convolve_convex(
    f: Floats, f_pieces: int, g: Floats, g_first: int, g_end: int, low: float, high: float, out: Floats, spare: Floats
) -> int:
    """`convolve` with a convex stretch of `g`. One run does it if `f` is convex too."""
    pieces, i = _merge_run(f, f_pieces, 0, g, g_first, g_first, g_end, low, high, out)
    while i < f_pieces and pieces != TOO_MANY:
        j = g_first
        while g[j, SLOPE] < f[i, SLOPE]:
            j += 1
        run_pieces, i = _merge_run(f, f_pieces, i, g, j, g_first, g_end, low, high, spare[0])
        pieces = take_lower(out, pieces, spare[0], run_pieces, spare[1])
    return pieces


@kernel
def convolve(
    f: Floats, f_pieces: int, g: Floats, g_pieces: int, low: float, high: float, out: Floats, spare: Floats
) -> int:
    """`out(x)` = the least `f(x - u) + g(u)` over all `u`, for x from `low` to `high`. `spare` holds three functions.

    At a best `u` the slopes of `f` and `g` meet, so the answer is made of their pieces merged by slope. Where a slope
    falls, the merge doubles back, and the lower envelope of its runs is the answer.
    """
    if f_pieces + g_pieces + 1 > len(out):
        return TOO_MANY
    pieces = first = 0
    while first < g_pieces and pieces != TOO_MANY:
        end = first + 1
        while end < g_pieces and g[end, SLOPE] >= g[end - 1, SLOPE]:
            end += 1
        if pieces == 0:
            pieces = _convolve_convex(f, f_pieces, g, first, end, low, high, out, spare)
        else:
            part = _convolve_convex(f, f_pieces, g, first, end, low, high, spare[2], spare)
            pieces = TOO_MANY if part == TOO_MANY else take_lower(out, pieces, spare[2], part, spare[1])
        first = end
    return pieces
