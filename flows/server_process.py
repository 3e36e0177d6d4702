"""A Prefect server that ends when its parent does, however that dies: `python -m ... HOST PORT`."""

import os
import sys
import threading


def main() -> None:
    def watch_parent() -> None:
        # The parent holds the other end of standard input, which the system closes even after `kill -9`.
        while os.read(0, 1):
            pass
        server.should_exit = True

    import uvicorn
    from prefect.server.api.server import create_app

    host, port = sys.argv[1], int(sys.argv[2])
    config = uvicorn.Config(create_app(final=True), host, port, log_level="warning", timeout_graceful_shutdown=2)
    server = uvicorn.Server(config)
    threading.Thread(target=watch_parent, daemon=True).start()
    server.run()


if __name__ == "__main__":
    main()
