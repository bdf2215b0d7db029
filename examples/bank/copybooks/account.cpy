      * The COMMAREA of the simulator's CICS program ACCOUNT.
      * ACTION is INQUIRE, DEPOSIT or WITHDRAW. The program fills in
      * HOLDER, BALANCE and RESULT.
       01  ACCOUNT-COMMAREA.
           05  ACTION              PIC X(8).
           05  ACCOUNT             PIC X(8).
           05  AMOUNT              PIC S9(9)V99 COMP-3.
           05  HOLDER              PIC X(20).
           05  BALANCE             PIC S9(9)V99 COMP-3.
           05  RESULT              PIC X(20).
