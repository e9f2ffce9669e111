"""From a scenario's `ev` and `heat_pump` keys to the homes' flexible loads."""
