"""The services. Each module has a coroutine `serve(context)`, which runs until it is cancelled."""
