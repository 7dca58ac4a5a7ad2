# A dictionary as tables. vorvel_hft/fix/dictionary.py reads the XML.

cdef enum:
    TAGS = 1 << 16
    GROUP_DEPTH_MAX = 6
    HEADER_SCOPE = 1  # scope 0 is empty
    TRAILER_SCOPE = 2
    PLAIN = 1  # in a scope's table; a greater number is the scope of the group that the field counts

cdef enum Format:
    FORMAT_STRING
    FORMAT_CHAR
    FORMAT_BOOLEAN
    FORMAT_INT
    FORMAT_COUNT
    FORMAT_LENGTH
    FORMAT_DECIMAL
    FORMAT_TIMESTAMP
    FORMAT_DATE
    FORMAT_TIME
    FORMAT_MONTH
    FORMAT_WORDS
    FORMAT_DATA

FORMATS = {
    "CHAR": FORMAT_CHAR, "BOOLEAN": FORMAT_BOOLEAN, "INT": FORMAT_INT, "SEQNUM": FORMAT_COUNT,
    "NUMINGROUP": FORMAT_COUNT, "LENGTH": FORMAT_LENGTH, "UTCTIMESTAMP": FORMAT_TIMESTAMP,
    "UTCDATEONLY": FORMAT_DATE, "LOCALMKTDATE": FORMAT_DATE, "UTCTIMEONLY": FORMAT_TIME,
    "MONTHYEAR": FORMAT_MONTH, "MULTIPLEVALUESTRING": FORMAT_WORDS, "DATA": FORMAT_DATA,
} | dict.fromkeys(("FLOAT", "QTY", "PRICE", "PRICEOFFSET", "AMT", "PERCENTAGE"), FORMAT_DECIMAL)

cdef struct FieldRule:
    uint16_t tag
    uint8_t format
    uint8_t characters[32]  # a bit for each value of one character
    Text values  # each between two SOH; absent if any value will do

cdef struct Scope:
    # The header, the trailer, a message's body or a group's entry. Fields go by their number in Rules.fields.
    uint16_t* members  # by field: 0, PLAIN or a scope
    uint16_t* required  # it ends with 0
    uint16_t first

cdef struct Rules:
    uint16_t* field_of_tag  # 0 for a tag that is not defined
    uint16_t* scope_of_type
    FieldRule* fields
    Scope* scopes
    int field_count


cdef class Tables:
    cdef Rules rules
    cdef Arena arena
    cdef list values

    def __init__(self, dictionary):
        cdef Rules* rules = &self.rules
        self.arena, self.values = Arena(), []
        rules.field_count = len(dictionary.fields) + 1
        rules.field_of_tag = <uint16_t*>self.arena.take(TAGS, sizeof(uint16_t))
        rules.scope_of_type = <uint16_t*>self.arena.take(TAGS, sizeof(uint16_t))
        rules.fields = <FieldRule*>self.arena.take(rules.field_count, sizeof(FieldRule))
        for number, field in enumerate(dictionary.fields.values(), 1):
            self.add_field(number, field)
        bodies = [(), dictionary.header, dictionary.trailer]
        for message in dictionary.messages:
            rules.scope_of_type[<uint16_t>int.from_bytes(message.type.encode(), "little")] = len(bodies)
            bodies.append(message.members)
        scopes = {}
        for body in bodies:  # it grows, by each group that is new
            for member in body:
                if member.entry and member.entry not in scopes:
                    scopes[member.entry] = len(bodies)
                    bodies.append(member.entry)
        rules.scopes = <Scope*>self.arena.take(len(bodies), sizeof(Scope))
        for number, body in enumerate(bodies):
            self.add_scope(&rules.scopes[<int>number], body, scopes)

    cdef void add_field(self, int number, field) except *:
        cdef FieldRule* rule = &self.rules.fields[number]
        cdef bytes joined = "\x01".join(["", *field.values, ""]).encode()
        rule.tag = field.tag
        rule.format = FORMATS.get(field.type, FORMAT_STRING)
        self.rules.field_of_tag[rule.tag] = number
        if field.values:
            self.values.append(joined)
            rule.values = Text(joined, len(joined))
        for value in field.values:
            if len(value) == 1:
                rule.characters[<uint8_t>ord(value) >> 3] |= 1 << (ord(value) & 7)

    cdef void add_scope(self, Scope* scope, tuple body, dict scopes) except *:
        cdef uint16_t field, required = 0
        scope.members = <uint16_t*>self.arena.take(self.rules.field_count + len(body) + 1, sizeof(uint16_t))
        scope.required = scope.members + self.rules.field_count
        for member in body:
            field = self.rules.field_of_tag[<uint16_t>member.tag]
            scope.first = scope.first or field
            scope.members[field] = scopes[member.entry] if member.entry else PLAIN
            if member.required:
                scope.required[required] = field
                required += 1


cdef bint has_format(uint8_t format, Text value) noexcept nogil:
    cdef bint signed_
    if format == FORMAT_CHAR:
        return value.size == 1
    if format == FORMAT_DECIMAL:
        return is_decimal(value)
    if format in (FORMAT_INT, FORMAT_COUNT, FORMAT_LENGTH):
        signed_ = format == FORMAT_INT and value.data[0] == c'-'
        return read_digits(value.data + signed_, value.size - signed_) >= 0
    if format == FORMAT_TIMESTAMP:
        return read_time(value) != NONE
    if format == FORMAT_BOOLEAN:
        return value.size == 1 and value.data[0] in (c'Y', c'N')
    if format == FORMAT_DATE:
        return value.size == 8 and read_date(value.data) != NONE
    if format == FORMAT_TIME:
        return read_time_of_day(value.data, value.size) != NONE
    if format == FORMAT_MONTH:
        return is_month(value)
    return True


cdef bint is_month(Text value) noexcept nogil:
    """YYYYMM, perhaps with a day or with a week from w1 to w5."""
    if value.size not in (6, 8) or read_digits(value.data, 4) < 0:
        return False
    if value.size == 8 and not (value.data[6] == c'w' and c'1' <= value.data[7] <= c'5'):
        return read_date(value.data) != NONE
    return 1 <= read_digits(value.data + 4, 2) <= 12


cdef bint is_listed(const FieldRule* rule, Text value) noexcept nogil:
    cdef const char* space
    while rule.format == FORMAT_WORDS and memchr(value.data, c' ', value.size):
        space = <const char*>memchr(value.data, c' ', value.size)
        if not is_one_of(rule, Text(value.data, space - value.data)):
            return False
        value = Text(space + 1, value.data + value.size - space - 1)
    while rule.format == FORMAT_INT and value.size > 1 and value.data[0] == c'0':
        value = Text(value.data + 1, value.size - 1)
    return is_one_of(rule, value)


cdef bint is_one_of(const FieldRule* rule, Text value) noexcept nogil:
    if value.size == 1:
        return rule.characters[<uint8_t>value.data[0] >> 3] >> (value.data[0] & 7) & 1
    cdef const char* start = rule.values.data + 1
    cdef const char* end
    while start < rule.values.data + rule.values.size:
        end = <const char*>memchr(start, SOH, rule.values.data + rule.values.size - start)
        if same_text(Text(start, end - start), value):
            return True
        start = end + 1
    return False
