# An IMS program asks a web service for a price, and waits for the answer. Run it here with:
#
#   node price.js
#   lu61 serve --simulate
#   curl localhost:8061/v1/systems/IMSC/converse --json '{"records": ["CALLOUT PRICE BOLT012"]}'

systems:
  IMSC:
    protocol: imsconnect
    address: 127.0.0.1:9999
    callout: [PRICE]

backends:
  PRICE:
    url: http://127.0.0.1:3000/price
    request: price-in.cpy
    reply: price-out.cpy
    camelCase: true
