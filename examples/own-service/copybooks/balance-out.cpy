       01  BALANCE-OUT.
           05  OUT-LL               PIC S9(4) COMP.
           05  OUT-ZZ               PIC S9(4) COMP.
           05  RESULT               PIC X(2).
           05  HOLDER               PIC X(30).
           05  BALANCE              PIC S9(11)V99 COMP-3.
