'use strict'

// The agent is configured by ELASTIC_APM_* variables alone, as in a real deployment.
const apm = require('elastic-apm-node').start()
const { AsyncLocalStorage } = require('node:async_hooks')
const http = require('node:http')
const { setTimeout: sleep } = require('node:timers/promises')

const [host, port] = process.env.SHOP_ADDRESS.split(':')
const counts = new AsyncLocalStorage() // what a request did, by the shop's own count

// Makes the span that a database driver's instrumentation would.
async function query (name, statement, done = sleep(5)) {
  counts.getStore().queries++
  await null // or the span would stay the caller's current one
  const span = apm.startSpan(name, 'db', 'postgresql', 'query', { exitSpan: true })
  span.setDbContext({ type: 'sql', instance: 'shop', statement })
  await done
  span.end()
}

function call (path) {
  counts.getStore().http_calls++
  return new Promise((resolve, reject) => {
    http.request({ host, port, path, method: 'POST' }, response => response.resume().on('end', resolve))
      .on('error', reject)
      .end()
  })
}

let finishAudit
const auditFinished = new Promise(resolve => { finishAudit = resolve })

const routes = {
  async '/checkout' () {
    apm.setUserContext({ id: 'u-17' })
    for (let i = 0; i < 3; i++) { // the agent compresses these into one span
      await query('SELECT FROM items', 'SELECT * FROM items WHERE id = $1')
    }
    await call('/stock')
    await query('INSERT INTO orders', 'INSERT INTO orders VALUES ($1)')
    apm.startSpan('render', 'template').end() // makes the agent send the query it holds for compression
    return 201
  },
  async '/stock' () {
    return 200
  },
  async '/refund' () {
    const error = new RangeError('refund exceeds the order')
    counts.getStore().errors.push(error.name)
    await new Promise(resolve => apm.captureError(error, resolve))
    return 500
  },
  async '/login' () {
    query('INSERT INTO audit', 'INSERT INTO audit VALUES ($1)', auditFinished) // outlives the request
    return 200
  },
  async '/finish-audit' () {
    finishAudit()
    return 200
  }
}

http.createServer(async (request, response) => {
  apm.setTransactionName(`${request.method} ${request.url}`)
  const visit = { method: request.method, path: request.url, route: request.url, queries: 0, http_calls: 0, errors: [] }
  response.statusCode = await counts.run(visit, routes[request.url])
  console.log('counted', JSON.stringify({ ...visit, status: response.statusCode }))
  await apm.flush() // the agent encodes spans in the background; this keeps them ahead of their root
  response.end()
}).listen(port, host, () => console.log('shop is listening'))
