       01  BALANCE-IN.
           05  IN-LL                PIC S9(4) COMP.
           05  IN-ZZ                PIC S9(4) COMP.
           05  IN-TRANCODE          PIC X(9).
           05  ACCOUNT              PIC 9(8).
