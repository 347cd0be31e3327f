"""A Flask shop on PostgreSQL that prints what each request did, by its own count.

SHOP_AGENT is "elastic" or "opentelemetry". Either is configured by its usual variables.
"""

import json
import logging
import os
from contextlib import closing

agent = os.environ["SHOP_AGENT"]
if agent == "opentelemetry":
    from opentelemetry.instrumentation.auto_instrumentation import initialize

    initialize(swallow_exceptions=False)  # as opentelemetry-instrument does, ahead of the imports that it patches

import psycopg2  # noqa: E402
import requests  # noqa: E402
from flask import Flask, g, request  # noqa: E402
from werkzeug.serving import make_server  # noqa: E402

app = Flask(__name__)
logging.getLogger().addHandler(logging.StreamHandler())
logging.getLogger("werkzeug").setLevel(logging.WARNING)
log = logging.getLogger("shop")

if agent == "elastic":
    from elasticapm.contrib.flask import ElasticAPM

    ElasticAPM(app, logging=logging.ERROR)


class RefundError(Exception):
    pass


@app.before_request
def start_counting():
    g.counts = {"queries": 0, "http_calls": 0, "errors": [], "silenced": []}


@app.after_request
def print_counts(response):
    route = request.url_rule.rule if request.url_rule else ""
    line = {"method": request.method, "path": request.path, "route": route, "status": response.status_code, **g.counts}
    os.write(1, f"counted {json.dumps(line)}\n".encode())  # in one piece, as threads print at once
    return response


@app.teardown_request
def disconnect(_error):
    if "connection" in g:
        g.connection.close()


def query(statement, *values):
    if "connection" not in g:
        g.connection = psycopg2.connect(os.environ["SHOP_DATABASE"])
        g.connection.autocommit = True
    g.counts["queries"] += 1
    with closing(g.connection.cursor()) as cursor:
        cursor.execute(statement, values)
        return cursor.fetchall()


def call(url):
    g.counts["http_calls"] += 1
    return requests.get(url, timeout=90).status_code


def count_error(error, kind="errors"):
    g.counts[kind].append(type(error).__name__)
    return error


@app.get("/items/<int:item>")
def show_item(item):
    found = query("SELECT name FROM items WHERE id = %s", item)
    return "", 200 if found else 404


@app.get("/catalog")
def catalog():
    for (item,) in query("SELECT id FROM items"):
        query("SELECT name FROM items WHERE id = %s", item)
    return ""


@app.get("/export")
def export():
    call(os.environ["SHOP_PAYMENTS"] + "/accept")  # first, as Elastic's agent does not count dropped HTTP calls
    for item in range(300):  # statements that take turns are not compressed
        query("SELECT name FROM items WHERE id = %s", item)
        query("SELECT count(*) FROM orders WHERE item = %s", item)
    return ""


@app.post("/checkout")
def checkout():
    call(request.host_url + "stock")
    for _ in range(3):
        call(os.environ["SHOP_PAYMENTS"] + "/accept")
    query("INSERT INTO orders VALUES (%s) RETURNING item", 1)
    return "", 201


@app.get("/stock")
def stock():
    query("SELECT count(*) FROM items")
    return ""


@app.post("/pay")
def pay():
    return "", 502 if call(os.environ["SHOP_PAYMENTS"] + "/fail") != 200 else 200


@app.post("/duplicate")
def duplicate():
    try:
        query("INSERT INTO items VALUES (%s, 'again') RETURNING id", 1)
    except psycopg2.Error as error:
        count_error(error)
        log.exception("the item was not added")
    return "", 409


@app.get("/wishes")
def wishes():
    try:
        query("SELECT item FROM wishes")
    except psycopg2.Error as error:
        count_error(error, "silenced")
    query("SELECT count(*) FROM items")
    return ""


@app.post("/refund")
def refund():
    query("SELECT count(*) FROM orders WHERE item = %s", 1)
    try:
        raise count_error(RefundError("the refund exceeds the order"))
    except RefundError:
        log.exception("the refund failed")
        raise


@app.post("/import")
def import_items():
    for error in (ValueError("no price in line 1"), ValueError("no name in line 2"), LookupError("no such supplier")):
        try:
            raise count_error(error)
        except (ValueError, LookupError):
            log.exception("a line was left out")
    return ""


@app.post("/retry")
def retry():
    for attempt in range(3):
        try:
            query("SELECT item FROM wishes")
        except psycopg2.Error as error:
            count_error(error)
            log.exception("attempt %d failed", attempt)
            if attempt == 2:
                raise


@app.post("/crash")
def crash():
    raise count_error(RuntimeError("out of order"))


host, port = os.environ["SHOP_ADDRESS"].split(":")
server = make_server(host, int(port), app, threaded=True)
print("shop is listening", flush=True)
server.serve_forever()
