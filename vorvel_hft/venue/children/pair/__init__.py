"""The pair's process, which joins the decisions of `vorvel_hft.replication` to a real folder and network."""
