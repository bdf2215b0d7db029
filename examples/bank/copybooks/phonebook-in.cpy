      * The input of the phone book, transactions IVTNO and IVTCV.
      * Commands: DISPLAY, ADD, UPDATE, DELETE, TADD, and for IVTCV END.
       01  PHONEBOOK-IN.
           05  IN-LL                PIC S9(4) COMP.
           05  IN-ZZ                PIC S9(4) COMP.
           05  IN-TRANCODE          PIC X(10).
           05  IN-COMMAND           PIC X(8).
           05  IN-LAST-NAME         PIC X(10).
           05  IN-FIRST-NAME        PIC X(10).
           05  IN-EXTENSION         PIC X(10).
           05  IN-ZIP-CODE          PIC X(7).
