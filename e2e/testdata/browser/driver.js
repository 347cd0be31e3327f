'use strict'

// Opens one page, and runs a command for each JSON line on standard input. Each is answered
// by a line on standard output. The browser closes when the input ends.
const readline = require('node:readline')
const { chromium } = require('playwright-core')

const [executablePath, patienceMs] = process.argv.slice(2)

async function main () {
  const browser = await chromium.launch({
    executablePath,
    env: { ...process.env, TZ: 'UTC' },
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
    choose: async (selector, option) => { await page.locator(selector).selectOption(option) },
    press: key => page.keyboard.press(key),
    async texts (selector) {
      await page.locator(selector).first().waitFor()
      await page.waitForLoadState() // further matches may still be on their way
      return page.locator(selector).allInnerTexts()
    },
    // Drags within an element, between two points that are given as fractions of its size.
    async drag (selector, ...fractions) {
      await page.waitForLoadState()
      const box = await page.locator(selector).boundingBox()
      const [x1, y1, x2, y2] = fractions.map(Number)
      await page.mouse.move(box.x + x1 * box.width, box.y + y1 * box.height)
      await page.mouse.down()
      await page.mouse.move(box.x + x2 * box.width, box.y + y2 * box.height, { steps: 3 })
      await page.mouse.up()
    },
    async screen (colorScheme, width) {
      await page.emulateMedia({ colorScheme })
      await page.setViewportSize({ width: Number(width), height: 900 })
    },
    async axe () {
      if (!await page.evaluate('"axe" in window')) await page.evaluate(require('axe-core').source)
      const { violations } = await page.evaluate('axe.run({ resultTypes: ["violations"] })')
      return violations.map(({ id, nodes }) => `${id}: ${nodes[0].html.slice(0, 200)} ${nodes[0].failureSummary}`)
    },
    evaluate: expression => page.evaluate(expression),
    async timeZone (timezoneId) {
      const session = await page.context().newCDPSession(page)
      await session.send('Emulation.setTimezoneOverride', { timezoneId })
    },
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
