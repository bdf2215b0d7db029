       01  PRICE-RESPONSE.
           05  TOTAL-CENTS         PIC 9(7).
