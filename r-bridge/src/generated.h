/* Written by tools/generate.py from the Python package. Do not edit. */
#define MISSING_WORDS "", "#n/a", "#null!", ".", "<na>", "\\n", "n/a", "na", "nan", "null"
#define LARGE_SAMPLE 100
