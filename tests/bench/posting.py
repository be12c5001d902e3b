"""Measures how fast the server answers POSTs."""

from common import Rate, cpu_seconds, wrk


def post_all(server, path, bodies, seconds, connections=4):
    """Sends the bodies, each a line of JSON, in turn and over and over."""
    file = server.root / "bodies"
    file.write_text("\n".join(bodies))
    before = cpu_seconds(server.process)
    answers, per_second = wrk(server, "posting.lua", f"/api/v1{path}", file, seconds=seconds,
                              connections=connections)
    return Rate(per_second, answers / (cpu_seconds(server.process) - before))
