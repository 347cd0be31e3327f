# flags.xml, in words.
when: span.name != "ignored"
columns:
  - {name: first, module: Cart, event: 1, param: 1, length: 4}
  - {name: last, module: Cart, event: 1, param: 1, length: 40, take: last}
  - {name: items, module: Cart, event: 1, take: count}
  - {name: int32, module: Cart, event: 1, param: 2, type: integer, take: sum}
  - {name: int64, module: Cart, event: 2, param: 1, type: integer, format: "fsc:address"}
  - {name: waited, module: Cart, event: 2, param: 2, type: duration}
  - {name: sent, module: Cart, event: 2, param: 3, type: timestamp}
  - {name: seen, module: Cart, event: 2, type: timestamp}
  - {name: price, module: Cart, event: 1, param: 3, type: double, take: sum}

  - {name: pay_first, module: Bank, event: 7, type: duration}
  - {name: pay_last, module: Bank, event: 7, type: duration, take: last}
  - {name: pay_sum, module: Bank, event: 7, type: duration, take: sum, nested: once}
  - {name: to_order, module: Cart, event: 2, since: {module: Cart, event: 1}}
  - {name: orders, module: Cart, event: 2, since: {module: Cart, event: 1}, take: count}

  - {name: dimension, module: Cart, event: 1, param: 2, type: integer, dimension: true}
  - {name: measure, module: Cart, event: 1, param: 2, type: integer, measure: true}
  - {name: nullable, module: Cart, event: 3, param: 1, type: integer, measure: [nullable]}
  - {name: minimum, module: Cart, event: 1, param: 2, type: integer, measure: [min]}
  - {name: maximum, module: Cart, event: 1, param: 2, type: integer, measure: [max]}

  - {name: ip, module: Cart, event: 4, param: 1, length: 40, shown_as: ip}
  - {name: Page URL (referer), module: Cart, event: 4, param: 2, length: 99, shown_as: url}
  - {name: text, from: events, when: spanevent.name == "Visit", value: span.name, length: 40, shown_as: text}
  - {name: user, module: Cart, event: 5, param: 1, length: 64, anonymized: true}

  - {name: class, parent: duration, categories: [1000000, 10000000, 50000000], format: "enum:1:a;2:b;3:c;4:>d"}
  - {name: path, parent: Page URL (referer), pattern: '(\w+)://[^/]*([^\?]+)', group: 2, length: 40}
  - {name: tier, property: "apm:appTierId", type: integer}
details:
  item:
    columns:
      - {name: article, module: Cart, event: 1, param: 1, length: 40}
      - {name: amount, module: Cart, event: 1, param: 2, type: integer}
  payment:
    columns:
      - {name: answer, module: Bank, event: 7, param: 1, length: 40}
      - {name: took, module: Bank, event: 7, type: duration}
