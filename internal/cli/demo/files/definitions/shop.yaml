# A row for each page that the demo's storefront serves.
when: resource.attributes["service.name"] == "Shop/Storefront"

dimensions: [request_name, service_version, failed]
measures: [duration_ms]

columns:
  - {name: customer, module: Web, event: 1, param: 1, dimension: true}
  - {name: device, module: Web, event: 1, param: 2, type: integer, dimension: true, format: "enum:1:desktop;2:phone;3:tablet"}
  - {name: client, module: Web, event: 1, param: 3, type: integer, shown_as: ip}
  - {name: url, module: Web, event: 1, param: 4, shown_as: url}
  - name: status
    from: root
    value: span.attributes["http.response.status_code"]
    type: integer
    dimension: true
  - {name: speed, parent: duration_ms, categories: [25, 150], dimension: true, format: "enum:1:fast;2:fair;3:slow"}
  - {name: payment, module: Checkout, event: 1, param: 1, type: integer, dimension: true, format: "enum:1:card;2:wallet;3:invoice"}
  - {name: order_cents, module: Checkout, event: 2, param: 1, type: integer, measure: [count, max]}
  - {name: render_ms, module: Templates, event: 1, unit: ms, take: sum, measure: [count, max]}
