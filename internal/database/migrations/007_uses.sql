-- When a family's access token was last used, if that is after its last_used_at.
-- Every active family is written each minute. Narrow rows in the order of their
-- key put a hundred of those writes on a page, where families would take one.
CREATE TABLE family_uses (
    family_id TEXT PRIMARY KEY REFERENCES families (id) ON DELETE CASCADE,
    used_at   BIGINT NOT NULL
) /* SQLite: WITHOUT ROWID */;
