# A row for each request to the demo's catalog, and one for each of its statements.
when: resource.attributes["service.name"] == "Shop/Catalog"

dimensions: [request_name, failed]
measures: [duration_ms]

columns:
  - name: queries
    when: &query span.attributes["db.query.text"] != nil
    take: count
    measure: [max]
  - {name: query_ms, when: *query, unit: ms, take: sum, measure: [max]}
  - {name: category, module: Products, event: 1, param: 1, type: integer, dimension: true, format: "enum:1:tea;2:coffee;3:cocoa"}

details:
  query:
    when: *query
    columns:
      - name: statement
        value: span.attributes["db.query.text"]
      - {name: ms, unit: ms}
