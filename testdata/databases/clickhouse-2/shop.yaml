columns:
  - name: queries
    when: span.attributes["db.query.text"] != nil
    take: count
  - name: last_statement
    value: span.attributes["db.query.text"]
    type: string
    take: last

details:
  query:
    when: span.attributes["db.query.text"] != nil
    columns:
      - name: statement
        value: span.attributes["db.query.text"]
        type: string
