"""A first order: python examples/first_order.py DIR/credentials.toml"""

import sys

from vorvel_hft.client import Client, ClientError, Side

if len(sys.argv) != 2:
    sys.exit(__doc__)
try:
    with Client.from_credentials(sys.argv[1], "BROKER1") as client:
        order = client.order("IT000VRVB015", Side.BUY, 1000, "99.5")
        print(f"order {order.ref} {order.status}: {order.side} {order.open_qty} at {order.price}")
except (ClientError, OSError, ValueError) as error:  # such as no venue, or a market that is closed
    sys.exit(str(error))
