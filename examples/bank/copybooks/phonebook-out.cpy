      * The reply of the phone book. OUT-SEGNO counts the steps of a
      * conversation.
       01  PHONEBOOK-OUT.
           05  OUT-LL               PIC S9(4) COMP.
           05  OUT-ZZ               PIC S9(4) COMP.
           05  OUT-MESSAGE          PIC X(40).
           05  OUT-COMMAND          PIC X(8).
           05  OUT-LAST-NAME        PIC X(10).
           05  OUT-FIRST-NAME       PIC X(10).
           05  OUT-EXTENSION        PIC X(10).
           05  OUT-ZIP-CODE         PIC X(7).
           05  OUT-SEGNO            PIC X(4).
