      * A record of the file of request ids. It ends after its head, or
      * after as much of ID-REPLY as the stored reply fills.
       01  ID-FILE                 PIC X(8) VALUE 'LU61IDS'.
       01  ID-RIDFLD               PIC X(64).
       01  ID-KEYLENGTH            PIC S9(4) COMP-5 VALUE 64.
       01  ID-LENGTH               PIC S9(4) COMP-5.
       01  ID-RECORD.
           05  ID-HEAD.
               10  ID-KEY          PIC X(64).
               10  ID-STATE        PIC X.
                   88  ID-STARTED  VALUE 'S'.
                   88  ID-ANSWERED VALUE 'A'.
                   88  ID-FAILED   VALUE 'F'.
               10  ID-DIGEST       PIC X(32).
               10  ID-SENT-AT      PIC X(8).
               10  ID-OWNER.
                   15  ID-APPLID   PIC X(8).
                   15  ID-TASK     PIC S9(9) COMP-5.
                   15  ID-TIME     PIC S9(15) COMP-3.
           05  ID-REPLY            PIC X(32000).
