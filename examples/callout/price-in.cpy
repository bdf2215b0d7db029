       01  PRICE-REQUEST.
           05  ITEM                PIC X(4).
           05  QUANTITY            PIC 9(3).
