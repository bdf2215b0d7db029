# A bank's API: customers in IMS, accounts in CICS. Run it here with: lu61 serve --simulate

api:
  title: Bank
  version: 1.0.0
  contact: { name: Core banking, email: core@bank.example }
  servers: ['https://api.bank.example']
  tags: { Customers: Who banks with us, Accounts: Balances and payments }

systems:
  IMSA: { protocol: imsconnect, address: '127.0.0.1:9999', datastore: IMS1 }
  CICW: { protocol: cics-web, address: '127.0.0.1:8064' }

services:
  customer:
    description: Find a customer
    route: GET /customers/{lastName}
    <<: &customers
      tags: Customers
      system: IMSA
      transaction: IVTNO
      request: copybooks/phonebook-in.cpy
      reply: copybooks/phonebook-out.cpy
      hide: [OUT-MESSAGE, OUT-COMMAND, OUT-SEGNO, IN-FIRST-NAME, IN-ZIP-CODE]
      errors:
        field: OUT-MESSAGE
        ok: [ENTRY WAS DISPLAYED, ENTRY WAS UPDATED]
        when: { SPECIFIED PERSON WAS NOT FOUND: { status: 404, title: No such customer } }
    fix: { IN-COMMAND: DISPLAY }
    fields:
      <<: &customer
        IN-LAST-NAME: { name: lastName, required: true, example: LAST1 }
        OUT-LAST-NAME: { name: lastName, example: LAST1 }
        OUT-FIRST-NAME: { name: firstName, example: FIRST1 }
        OUT-EXTENSION: { name: contact.phone, example: 8-111-1111 }
        OUT-ZIP-CODE: { name: contact.postcode, example: D01/R01 }
      IN-EXTENSION: { hide: true }

  changePhone:
    <<: *customers
    description: Change a customer's phone number, even while IMS is down
    route: PATCH /customers/{lastName}
    mode: start
    rtransid: PHONE
    fix: { IN-COMMAND: UPDATE }
    fields:
      <<: *customer
      IN-EXTENSION: { name: phone, required: true, pattern: '^[0-9-]+$', example: 8-111-2222 }

  account:
    description: Show an account
    route: GET /accounts/{account}
    <<: &accounts
      tags: Accounts
      system: CICW
      program: ACCOUNT
      commarea: copybooks/account.cpy
      camelCase: true
      hide: [ACTION, RESULT]
      errors:
        field: RESULT
        ok: OK
        when: { NO SUCH ACCOUNT: 404, INSUFFICIENT FUNDS: { status: 422, title: Insufficient funds } }
    fix: { ACTION: INQUIRE }
    fields:
      <<: &account
        ACCOUNT: { required: true, pattern: '^[0-9]{8}$', example: '10000001' }
        HOLDER: { hide: request, example: ADA LOVELACE }
        BALANCE: { hide: request, example: '1000.00' }
      AMOUNT: { hide: true }

  withdraw:
    <<: *accounts
    description: Take money out of an account
    route: POST /accounts/{account}/withdrawals
    fix: { ACTION: WITHDRAW }
    fields: { <<: *account, AMOUNT: { required: true, minimum: 0.01, example: '25.00' } }
