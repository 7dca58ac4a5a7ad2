"""A first order with asyncio: python examples/first_order_async.py DIR/credentials.toml"""

import asyncio
import sys

from vorvel_hft.client import AsyncClient, ClientError, Side


async def main() -> None:
    async with AsyncClient.from_credentials(sys.argv[1], "BROKER1") as client:
        order = await client.order("IT000VRVB015", Side.BUY, 1000, "99.5")
        print(f"order {order.ref} {order.status}: {order.side} {order.open_qty} at {order.price}")


if len(sys.argv) != 2:
    sys.exit(__doc__)
try:
    asyncio.run(main())
except (ClientError, OSError, ValueError) as error:  # such as no venue, or a market that is closed
    sys.exit(str(error))
