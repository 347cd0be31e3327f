'use strict'

// Opens one page, and runs a command for each JSON line on standard input. Each is answered
// by a line on standard output. The browser closes when the input ends.
const readline = require('node:readline')
const { chromium } = require('playwright-core')

const [executablePath, patienceMs] = process.argv.slice(2)

async function main () {
  const browser = await chromium.launch({
    executablePath,
    chromiumSandbox: process.getuid?.() !== 0, // as root, Chromium does not start with it
    args: [
      '--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update',
      '--disable-sync', '--no-proxy-server',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost'
    ]
  })
  const page = await browser.newPage()
  page.setDefaultTimeout(Number(patienceMs))

  const requested = []
  page.on('request', request => requested.push(request.url()))
  const complaints = []
  page.on('pageerror', error => complaints.push(`uncaught: ${error.message}`))
  page.on('console', message => {
    if (['warning', 'error'].includes(message.type())) complaints.push(`${message.text()} (${message.location().url})`)
  })

  const commands = {
    open: async url => { await page.goto(url) },
    url: () => page.url(),
    click: selector => page.locator(selector).click(),
    fill: (selector, text) => page.locator(selector).fill(text),
    press: key => page.keyboard.press(key),
    async texts (selector) {
      await page.locator(selector).first().waitFor()
      return page.locator(selector).allInnerTexts()
    },
    evaluate: expression => page.evaluate(expression),
    resize: (width, height) => page.setViewportSize({ width: Number(width), height: Number(height) }),
    colorScheme: colorScheme => page.emulateMedia({ colorScheme }),
    screenshot: async path => { await page.screenshot({ path, fullPage: true }) },
    requested: () => requested.splice(0),
    complaints: () => complaints.splice(0)
  }

  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, ...args] = JSON.parse(line)
    try {
      console.log(JSON.stringify({ result: await commands[name](...args) }))
    } catch (error) {
      console.log(JSON.stringify({ error: error.message }))
    }
  }
  await browser.close()
}

main().catch(error => {
  console.error(error)
  process.exit(1)
})
