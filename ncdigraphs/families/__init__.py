"""Named families, and what the paper says of them: Table 2 and the ontology."""
