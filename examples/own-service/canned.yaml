# What the simulator answers for BALINQ: the first reply whose `when` matches the input.
transactions:
  BALINQ:
    copybook: copybooks/balance-out.cpy
    prefix: 4
    replies:
      - when: { ACCOUNT: 4711 }
        json: { RESULT: OK, HOLDER: TEST ACCOUNT, BALANCE: '-12.50' }
      - when: { ACCOUNT: 99999999 }
        abend: U0100
      - json: { RESULT: NF }
