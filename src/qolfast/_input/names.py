"""Column names in public use, beyond an instrument's own aliases. This is plain data.

An instrument's aliases are part of its identity and of its pickles, so new names go here. All are
in lower case, with no spaces or punctuation.
"""

from __future__ import annotations

# By instrument and dimension: further names, which count as its aliases do.
_EQ5D_SYNONYMS = {
    "pd": "paindisc paindis paindiscom",
    "ad": "anxdepr anxdepress anxdepression anxietydep anxietydepr",
}
SYNONYMS = {"eq5d5l": _EQ5D_SYNONYMS, "eq5d3l": _EQ5D_SYNONYMS, "eq5dy3l": _EQ5D_SYNONYMS}

# A scheme has each dimension's names in code order, and counts only when it names them all with
# the same prefix and suffix. So "sex" is the 15D's beside "move" and "see", and nowhere else.
_EQ5D_SCHEMES: dict[str, tuple[str, ...]] = {
    "REDCap library": ("mb", "sc", "ua", "pd", "ad"),
    "Castor": ("mobopt", "scopt", "actopt", "painopt", "anxopt"),
    "CDISC, 3L": ("eq5d0101", "eq5d0102", "eq5d0103", "eq5d0104", "eq5d0105"),
    "CDISC, 5L": ("eq5d0201", "eq5d0202", "eq5d0203", "eq5d0204", "eq5d0205"),
    "Danish": (
        "bevægelighed bevaegelighed",
        "personligpleje",
        "sædvanligeaktiviteter saedvanligeaktiviteter",
        "smerter smerterubehag",
        "angst angstdepression",
    ),
    "Dutch": (
        "mobiliteit",
        "zelfzorg",
        "dagelijkseactiviteiten",
        "pijn pijnongemak pijnklachten",
        "angst angstsomberheid stemming",
    ),
    "French": (
        "mobilité",
        "autonomie autonomiedelapersonne",
        "activitéscourantes",
        "douleur douleurs douleursgêne douleursinconfort",
        "anxiété anxiétédépression",
    ),
    "German": (
        "mobilität mobilitaet beweglichkeit beweglichkeitmobilität",
        "selbstversorgung fürsichselbstsorgen",
        "alltäglichetätigkeiten allgemeinetätigkeiten",
        "schmerzen schmerzenkörperlichebeschwerden",
        "angst angstniedergeschlagenheit",
    ),
    "Spanish": (
        "movilidad",
        "autocuidado cuidadopersonal",
        "actividadescotidianas",
        "dolor dolormalestar",
        "ansiedad ansiedaddepresión",
    ),
}
_SF6D_SCHEMES: dict[str, tuple[str, ...]] = {
    "SF-6D": ("sfphys", "sfrole", "sfsocial", "sfpain", "sfmental", "sfvital")
}
SCHEMES: dict[str, dict[str, tuple[str, ...]]] = {
    "eq5d5l": _EQ5D_SCHEMES | {"UK Biobank": ("120098", "120099", "120100", "120101", "120102")},
    "eq5d3l": _EQ5D_SCHEMES,
    "eq5dy3l": _EQ5D_SCHEMES,
    "sf6d": _SF6D_SCHEMES,
    "sf6d12": _SF6D_SCHEMES,
    "15d": {
        "15D": (
            *("move", "see", "hear", "breath", "sleep", "eat", "speech", "excret elim"),
            *("uact", "mental", "disco", "depr", "distr", "vital", "sex"),
        )
    },
}

# What may stand before an item's number, as in eq5d1 to eq5d5. These are the last resort, because
# the numbers could be visits.
NUMBERED: dict[str, str] = {
    "eq5d5l": "eq eq5d eq5dq eq5d5l eq5d5lq",
    "eq5d3l": "eq eq5d eq5dq eq5d3l eq5d3lq",
    "eq5dy3l": "eq5dy eq5dyq eq5dy3l eq5dy3lq",
    "15d": "15d 15dq",
}

# By how an instrument's name begins: the words that mark a column as its questionnaire's.
MARKS = {"eq5d": r"eq|eq5d\w*|euroqol", "sf6d": r"sf6d", "hui": r"hui[23]?", "15d": r"15d"}

# By its number of levels: what in a header, with case folded, says which form of the EQ-5D it is.
FORMS = {3: r"eq.*(?<!\d)3.?l(?![a-z])|eq5d010\d", 5: r"eq.*(?<!\d)5.?l(?![a-z])|eq5d020\d"}

# The visual analogue scale: its plain names, and then those of REDCap, Castor, NHS PROMs, CDISC
# and UK Biobank, which count only where no column has a plain one.
VAS = (
    r"(eq(5d)?([35]l)?)?vas(score)?",
    r"(?!.*(predicted|expected|change))(q\d?)?eq(5d)?y?([35]l)?([a-z]{2})?vas.*"
    r"|(q\d)?eq5dhealthscale|(eq5d([35]l)?)?(your)?healthtoday|eq5d0[12]06|[fnp]?1201030*",
)

# In a table with a row for each answer: the columns' usual names, the likeliest first.
ANSWER_ROWS = {
    "id": "usubjid subjid patient patientid id recordid subject participant",
    "time": "visit avisit visitnum avisitn redcapeventname timepoint time",
    "item": "qstestcd paramcd qstest param item question dimension variable",
    "answer": "qsstresn aval qsstresc avalc qsorres answer response value level",
    "questionnaire": "qscat parcat1",
    "order": "visitnum avisitn",
    "of one answer": "qsseq qsstat qsreasnd qsorresu qsstresu paramn",
}
