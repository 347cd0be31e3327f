import { init } from '@elastic/apm-rum'
import { showTotal } from './cart.js'

const query = new URLSearchParams(location.search)
init({
  serviceName: 'web-shop',
  serviceVersion: '1.4.0',
  serverUrl: query.get('serverUrl'),
  apiVersion: Number(query.get('apiVersion')),
  centralConfig: true,
  transactionSampleRate: 0.0001, // spans arrive only if the central configuration raises this
  breakdownMetrics: true
})

const output = document.querySelector('output')

document.querySelector('#checkout').addEventListener('click', async () => {
  const response = await fetch('/checkout', { method: 'POST' })
  output.textContent = `status ${response.status}`
})

document.querySelector('#discount').addEventListener('click', () => showTotal(output, 120))
