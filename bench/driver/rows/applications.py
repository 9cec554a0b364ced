"""The httpd and kv examples."""

from ..contestants import Load, Server
from .row import Row, server_row, within


def nginx(name: str = "nginx", cache: str = "off", locations: str = "") -> Server:
    command = "nginx -e stderr -p $folder -c $folder/config"
    variables = {"open_file_cache": cache, "locations": locations}
    return Server(name, command, variables=variables, config="nginx.conf")


def application_rows() -> list[Row]:
    def http(name: str, title: str, load: Load, limit: float, *more: Server) -> Row:
        httpd = Server("faden", "httpd --root $root 127.0.0.1:$port")
        h2o = Server("h2o", "h2o -c $folder/config", config="h2o.conf")
        others = (*more, h2o, Server("Go net/http", "go-http $port $root"))
        target = within(limit, nginx())
        return server_row(name, title, load, httpd, target, beside=others)

    def kv(command: str) -> Row:
        redis = "redis-server --bind 127.0.0.1 --port $port --dir $folder --save $nothing"
        return server_row(
            f"kv-{command}",
            f"Key-value {command.upper()}",
            Load(command, 50),
            Server("faden", "kv 127.0.0.1:$port"),
            within(1.0, Server("redis-server", redis, variables={"nothing": ""})),
        )

    return [
        http("http", "HTTP /hello", Load("hello", 256), 0.95),
        http("http-pipelined", "HTTP /hello, 16 pipelined", Load("hello", 256, depth=16), 0.15),
        http(
            "http-file",
            "HTTP, a 4 KiB file",
            Load("file", 256),
            1.0,
            nginx("nginx, open_file_cache", "max=1000"),
        ),
        kv("get"),
        kv("set"),
    ]
