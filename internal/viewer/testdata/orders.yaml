when: resource.attributes["service.name"] == "shop"
columns:
  - {name: state, from: root, value: 'span.attributes["state"]', type: integer, format: "enum:1:open;2:closed", dimension: true}
  - {name: client, from: root, value: 'span.attributes["client"]', type: integer, shown_as: ip}
  - {name: page, from: root, value: 'span.attributes["page"]', type: string, shown_as: url}
  - {name: order by, from: root, value: 'span.attributes["note"]', type: string}
details:
  step:
    when: span.attributes["state"] != nil
    columns:
      - {name: state, value: 'span.attributes["state"]', type: integer}
