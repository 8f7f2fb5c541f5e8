"""The columns of the replicate table, with their Arrow types. The grid's axes follow `condition`."""

COLUMNS = {
    "condition": "string",
    "replicate": "int64",
    "estimator": "string",
    "target": "string",
    "truth": "float64",
    "estimate": "float64",
    "se": "float64",
    "df": "float64",
    "lower": "float64",
    "upper": "float64",
    "p_value": "float64",
    "status": "string",
    "message": "string",
    "seconds": "float64",
}
