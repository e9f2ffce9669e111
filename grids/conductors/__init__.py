"""An OpenDSS model, conductor by conductor, and OpenDSS as its reference solver."""
