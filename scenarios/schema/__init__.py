"""The keys of a scenario file. Their descriptions become `cosim schema` and the reference in the docs."""
