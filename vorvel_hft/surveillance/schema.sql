-- Times are UTC nanoseconds, dates are Rome's in ISO form, and prices and percentages are in ten-thousandths.
-- Every table of figures has a rowid that rises with each write, which is how a checkpoint undoes later ones.
-- database.py adds the table `coverage`, and checksums.py one of its own.

CREATE TABLE positions (
    shard INTEGER PRIMARY KEY,
    position INTEGER NOT NULL,
    last_position INTEGER NOT NULL,  -- of the last block followed, with its checksum and time
    last_checksum INTEGER NOT NULL,
    last_time INTEGER NOT NULL
);
CREATE TABLE checkpoints (number INTEGER PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE checkpoint_parts (number INTEGER NOT NULL, part INTEGER NOT NULL, content BLOB NOT NULL);
CREATE TABLE settings (content TEXT NOT NULL);

CREATE TABLE members (number INTEGER PRIMARY KEY, code TEXT NOT NULL);
CREATE TABLE sessions (number INTEGER PRIMARY KEY, name TEXT NOT NULL);
CREATE TABLE instruments (id INTEGER PRIMARY KEY, isin TEXT NOT NULL, segment TEXT NOT NULL);

CREATE TABLE instrument_days (
    date TEXT NOT NULL,
    instrument INTEGER NOT NULL,
    section TEXT NOT NULL,
    macro_class TEXT NOT NULL,
    lot INTEGER NOT NULL,
    previous_reference_price INTEGER NOT NULL,
    max_spread_pct INTEGER,
    min_qty INTEGER NOT NULL,
    open INTEGER NOT NULL,  -- of continuous trading, as scheduled
    close INTEGER NOT NULL,
    has_opened INTEGER NOT NULL,
    as_of INTEGER NOT NULL,  -- the rest, and its members' rows, are as of this time
    phase TEXT NOT NULL,
    halted_until INTEGER,
    stress INTEGER NOT NULL,
    trading_ns INTEGER NOT NULL,
    UNIQUE (date, instrument)
);

CREATE TABLE member_days (
    date TEXT NOT NULL,
    instrument INTEGER NOT NULL,
    member INTEGER NOT NULL,
    is_provider INTEGER NOT NULL,
    is_gold INTEGER NOT NULL,
    agreement INTEGER NOT NULL,  -- the day's last: 0 none, 1 mifid, 2 bid_only, 3 voluntary
    is_bound INTEGER NOT NULL,  -- this and the next three say which times are still running
    is_excused INTEGER NOT NULL,
    is_present INTEGER NOT NULL,
    resting_sides INTEGER NOT NULL,
    obliged_ns INTEGER NOT NULL,
    present_ns INTEGER NOT NULL,
    resting_ns INTEGER NOT NULL,
    two_sided_ns INTEGER NOT NULL,
    orders INTEGER NOT NULL,
    order_volume INTEGER NOT NULL,
    fills INTEGER NOT NULL,  -- those of cancelled trades included
    fill_volume INTEGER NOT NULL,
    refused INTEGER NOT NULL,
    rfe_validated INTEGER NOT NULL,
    rfe_timed_out INTEGER NOT NULL,
    rfe_quote_cancelled INTEGER NOT NULL,
    rfe_void INTEGER NOT NULL,
    rfe_missed_in_relief INTEGER NOT NULL,
    UNIQUE (date, instrument, member)
);

CREATE TABLE trade_records (
    trade_id INTEGER NOT NULL,
    time INTEGER NOT NULL,
    date TEXT NOT NULL,
    instrument INTEGER NOT NULL,
    price INTEGER NOT NULL,
    qty INTEGER NOT NULL,
    aggressor INTEGER NOT NULL,
    buy_member INTEGER NOT NULL,
    buy_session INTEGER NOT NULL,
    buy_order_id INTEGER NOT NULL,
    buy_ref TEXT NOT NULL,
    buy_is_quote INTEGER NOT NULL,
    buy_capacity INTEGER,  -- this and the next four are null if the order's entry is no longer in the logs
    buy_flags INTEGER,
    buy_client_code INTEGER,
    buy_decision_code INTEGER,
    buy_executor_code INTEGER,
    sell_member INTEGER NOT NULL,
    sell_session INTEGER NOT NULL,
    sell_order_id INTEGER NOT NULL,
    sell_ref TEXT NOT NULL,
    sell_is_quote INTEGER NOT NULL,
    sell_capacity INTEGER,
    sell_flags INTEGER,
    sell_client_code INTEGER,
    sell_decision_code INTEGER,
    sell_executor_code INTEGER
);
CREATE INDEX trades_by_id ON trade_records (trade_id);
CREATE INDEX trades_by_date ON trade_records (date);

CREATE TABLE cancellations (trade_id INTEGER NOT NULL UNIQUE, time INTEGER NOT NULL);

CREATE TABLE phases (
    time INTEGER NOT NULL,
    date TEXT NOT NULL,
    instrument INTEGER NOT NULL,
    phase TEXT NOT NULL,
    until INTEGER
);
CREATE INDEX phases_by_day ON phases (date, instrument);

CREATE TABLE halts (
    time INTEGER NOT NULL,
    date TEXT NOT NULL,
    instrument INTEGER NOT NULL,
    until INTEGER NOT NULL,
    dynamic_price INTEGER NOT NULL,
    breaching_price INTEGER
);
CREATE INDEX halts_by_day ON halts (date, instrument);

CREATE TABLE prices (
    time INTEGER NOT NULL,
    date TEXT NOT NULL,
    instrument INTEGER NOT NULL,
    kind TEXT NOT NULL,
    price INTEGER NOT NULL
);
CREATE INDEX prices_by_day ON prices (date, instrument);

CREATE TABLE auctions (
    time INTEGER NOT NULL,
    date TEXT NOT NULL,
    instrument INTEGER NOT NULL,
    outcome TEXT NOT NULL,
    price INTEGER,
    qty INTEGER NOT NULL
);

CREATE TABLE periods (
    time INTEGER NOT NULL,
    date TEXT NOT NULL,
    instrument INTEGER NOT NULL,
    reason TEXT NOT NULL,
    first_day TEXT NOT NULL,
    ordinal INTEGER NOT NULL,
    gate INTEGER NOT NULL,
    reference_price INTEGER NOT NULL,
    limit_pct INTEGER NOT NULL
);

CREATE TABLE alerts (
    id TEXT NOT NULL UNIQUE,
    time INTEGER NOT NULL,
    date TEXT NOT NULL,
    kind TEXT NOT NULL,
    isin TEXT NOT NULL,
    segment TEXT NOT NULL,
    member TEXT,
    client INTEGER,
    summary TEXT NOT NULL,
    evidence TEXT NOT NULL  -- a JSON object
);
CREATE INDEX alerts_by_date ON alerts (date);

CREATE TABLE acknowledgements (
    alert TEXT NOT NULL UNIQUE,
    time INTEGER NOT NULL,
    who TEXT NOT NULL,
    why TEXT NOT NULL
);

CREATE VIEW trades AS
SELECT
    trade_records.*, isin, segment, buying.code AS buyer, selling.code AS seller,
    buying_session.name AS buy_session_name, selling_session.name AS sell_session_name,
    cancellations.time AS cancelled_at
FROM trade_records
JOIN instruments ON instruments.id = instrument
JOIN members AS buying ON buying.number = buy_member
JOIN members AS selling ON selling.number = sell_member
JOIN sessions AS buying_session ON buying_session.number = buy_session
JOIN sessions AS selling_session ON selling_session.number = sell_session
LEFT JOIN cancellations USING (trade_id);
