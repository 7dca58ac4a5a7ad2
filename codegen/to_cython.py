"""Writes the schemas as Cython: constants, packed structs, and checks of what members send."""

from collections.abc import Iterable, Iterator, Sequence

from codegen.schema import Block, Field, Schema, Type, constant_name


def messages(public: Schema, internal: Schema) -> Iterator[str]:
    yield "cdef enum:"
    for prefix, schema in (("PUBLIC", public), ("INTERNAL", internal)):
        yield f"    {prefix}_SCHEMA = {schema.id}"
        yield f"    {prefix}_VERSION = {schema.version}"
        yield from (f"    {constant_name(m.name)} = {m.template}" for m in schema.messages)
    yield f"    PUBLIC_TEMPLATE_MAX = {max(m.template for m in public.messages)}"
    yield from _choices(internal.types.values())
    everything = public.messages + internal.messages
    yield from _structs(everything)
    for kind in ("command", "report", "event"):
        common = _common_fields([message for message in everything if message.kind == kind])
        yield from _struct(f"Any{kind.title()}", common, framed=True)


def feed(schema: Schema, public: Schema) -> Iterator[str]:
    """Its names take a prefix, since it shares extensions with the other schemas."""
    yield f"cdef enum:\n    FEED_SCHEMA = {schema.id}\n    FEED_VERSION = {schema.version}"
    yield from (f"    FEED_{constant_name(m.name)} = {m.template}" for m in schema.messages)
    yield from _choices((own for name, own in schema.types.items() if name not in public.types), "Feed")
    yield from _structs(schema.messages, "Feed")
    sequenced = [message for message in schema.messages if message.kind in ("marker", "state", "event")]
    yield from _struct("FeedHead", _common_fields(sequenced), framed=True)


def snapshot(schema: Schema, public: Schema) -> Iterator[str]:
    yield f"cdef enum:\n    SNAPSHOT_SCHEMA = {schema.id}\n    SNAPSHOT_VERSION = {schema.version}"
    yield from (f"    {constant_name(m.name)} = {m.template}" for m in schema.messages)
    yield from _choices(own for name, own in schema.types.items() if name not in public.types)
    yield from _structs(schema.messages)
    yield "\ncdef inline size_t bytes_appended_after(uint16_t version, uint16_t template) noexcept nogil:"
    yield "    cdef size_t size = 0"
    for message in schema.messages:
        for field in (field for field in message.fields if field.since):
            yield f"    if template == {message.template} and version < {field.since}:"
            yield f"        size += {field.type.size}"
    yield "    return size"


def checks(public: Schema) -> Iterator[str]:
    commands = [message for message in public.messages if message.kind == "command"]
    for message in commands:
        for block in (message, *message.groups.values()):
            yield f"\ncdef inline const char* {_checker(block)}(const {block.name}* m) noexcept nogil:"
            for field in block.fields:
                if fault := _fault(f"m.{field.name}", field.type):
                    yield f'    if {fault}:\n        return "{field.name}"'
            yield "    return NULL"
    yield "\ncdef inline size_t command_size(uint16_t template) noexcept nogil:"
    for message in commands:
        yield f"    if template == {message.template}:\n        return sizeof({message.name})"
    yield "    return 0"
    yield "\ncdef inline const char* bad_field(const Frame* frame) noexcept nogil:"
    for message in commands:
        yield f"    if frame.template == {message.template}:"
        yield f"        return {_checker(message)}(<const {message.name}*>frame)"
    yield "    return NULL"


def constants(values: dict[str, int]) -> Iterator[str]:
    yield "cdef enum:"
    yield from (f"    {name} = {value}" for name, value in values.items())


def _checker(block: Block) -> str:
    return f"bad_field_of_{constant_name(block.name).lower()}"


def _fault(value: str, of: Type) -> str | None:
    if of.kind == "text":
        assert of.length >= 17, "is_text() reads whole vectors"
        return f"not is_text({value}, {of.length})"
    if of.kind in ("enum", "boolean"):
        return f"{value} > {max(choice.value for choice in of.choices)}"
    if of.kind == "set":
        return f"{value} & ~{sum(choice.value for choice in of.choices)}"
    return None


def _choices(types: Iterable[Type], prefix: str = "") -> Iterator[str]:
    for named in types:
        if named.kind in ("enum", "set"):
            name = constant_name(prefix + named.name)
            yield from (f"    {name}_{choice.name.upper()} = {choice.value}" for choice in named.choices)


def _structs(messages: Iterable[Block], prefix: str = "") -> Iterator[str]:
    for message in messages:
        yield from _struct(prefix + message.name, message.fields, framed=True)
        for entry in message.groups.values():
            yield from _struct(prefix + entry.name, entry.fields, framed=False)


def _struct(name: str, fields: Iterable[Field], framed: bool) -> Iterator[str]:
    yield f"\ncdef packed struct {name}:"
    if framed:
        yield "    Frame frame"
    for field in fields:
        if field.type.kind == "text":
            yield f"    char {field.name}[{field.type.length}]"
        else:
            yield f"    {field.type.primitive}_t {field.name}"


def _common_fields(blocks: Sequence[Block]) -> list[Field]:
    """The fields that all the blocks begin with."""
    common = []
    for column in zip(*(block.fields for block in blocks), strict=False):
        if len({(field.name, field.type) for field in column}) > 1:
            break
        common.append(column[0])
    return common
