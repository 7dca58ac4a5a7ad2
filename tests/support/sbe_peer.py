"""Our schemas, as the independent `sbe` package reads them."""

import sbe

from codegen.schema import WIRE


def peer_for(file_name):
    with (WIRE / file_name).open("rb") as file:
        schema = sbe.Schema.parse(file)
    # SBE lets a field name a primitive type directly, but sbe 0.4.3 decodes only declared types.
    for message in schema.messages.values():
        for item in message.fields:
            for field in item.fields if isinstance(item, sbe.Group) else [item]:
                if isinstance(field.type, sbe.PrimitiveType):
                    field.type = sbe.Type(field.type.value, field.type, None)
    return schema
