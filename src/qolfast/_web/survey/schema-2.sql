-- What format 2 adds to format 1. A respondent of format 1 has no row here.

-- How a respondent came in, and once they are admitted, their blocks and order of tasks as JSON.
CREATE TABLE fieldwork (
    respondent INTEGER PRIMARY KEY REFERENCES respondents,
    language TEXT,
    interviewer TEXT,
    panel_id TEXT UNIQUE,
    plan TEXT
);

-- Numbers that are never given out again, so that no export confuses two people.
CREATE TABLE erased (
    respondent INTEGER PRIMARY KEY
);
