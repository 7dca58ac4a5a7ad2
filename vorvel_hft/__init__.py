"""An open trading venue that implements the published rules of Vorvel. Programs use vorvel_hft.client."""
