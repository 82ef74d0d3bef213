-- Survey database, format 1. Times are seconds since 1970 UTC.

CREATE TABLE keys (
    name TEXT PRIMARY KEY,
    value BLOB NOT NULL
);

-- Each revision of the study file that was served, as JSON with every default filled in.
CREATE TABLE studies (
    revision INTEGER PRIMARY KEY,
    document TEXT NOT NULL,
    added_at REAL NOT NULL
);

CREATE TABLE invitations (
    number INTEGER PRIMARY KEY,
    token TEXT NOT NULL UNIQUE
);

-- A row starts at consent and holds the page that waits for an answer.
-- The turn counts answers and steps back, so it never repeats.
CREATE TABLE respondents (
    id INTEGER PRIMARY KEY,
    token TEXT NOT NULL UNIQUE,
    revision INTEGER NOT NULL REFERENCES studies,
    turn INTEGER NOT NULL,
    stage TEXT NOT NULL,
    shown TEXT NOT NULL,
    progress REAL NOT NULL,
    asked_at REAL NOT NULL
);

-- Every answer beside what was shown, both as JSON. Going back marks a row and deletes none.
CREATE TABLE answers (
    respondent INTEGER NOT NULL REFERENCES respondents,
    turn INTEGER NOT NULL,
    stage TEXT NOT NULL,
    shown TEXT NOT NULL,
    progress REAL NOT NULL,
    answer TEXT NOT NULL,
    browser_seconds REAL,
    server_seconds REAL,
    answered_at REAL NOT NULL,
    undone INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (respondent, turn)
) WITHOUT ROWID;
