"""The service of the market page. It only reads: the feed, the ledger and supervision's books."""

from pathlib import Path

from vorvel_hft.venue.children.service_context import ServiceContext


async def serve(context: ServiceContext) -> None:
    context.ready()  # visitors wait in the socket's queue, and trading need not wait for the imports
    from vorvel_hft.marketdata.memory import inner_socket
    from vorvel_hft.posttrade.stored_settings import stored_tables
    from vorvel_hft.surveillance.report_data import ReportData
    from vorvel_hft.venue.folders.data_folder import DataFolder
    from vorvel_hft.venue.folders.report_data import open_report_data
    from vorvel_hft.web.directory import DirectoryReader
    from vorvel_hft.web.downloads import Downloads
    from vorvel_hft.web.market_cache import MarketCache
    from vorvel_hft.web.site import Site

    plan, data_dir = context.plan, Path(context.plan.data_dir)
    assert plan.web

    def data() -> ReportData:
        tables, opened = stored_tables(data_dir), open_report_data(data_dir)
        opened.tables = tables
        return opened

    reader = DirectoryReader(DataFolder(data_dir).ledger)
    cache = MarketCache(inner_socket(plan.run_dir), reader, context.memory.now, plan.web.linger_s)
    downloads = Downloads(data if plan.supervision else None, context.report_damage)
    await Site(plan.web, cache, downloads, context.counters).serve(context.sockets["http"])
