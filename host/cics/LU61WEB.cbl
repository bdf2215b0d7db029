       IDENTIFICATION DIVISION.
       PROGRAM-ID. LU61WEB.
      *================================================================
      * The host program of lu61-gateway, run by CICS web support.
      * It has never been compiled on z/OS or run in CICS.
      *
      * One HTTP request is one task and one unit of work:
      *   1. Check the whole request, before any of it runs.
      *   2. Write its id to LU61IDS. A duplicate waits for that record
      *      and is then given the stored reply.
      *   3. Check its names against the allow-list in LU61SITE.
      *   4. Run its items. A condition or an abend backs all out.
      *   5. Store the reply with the id, commit, and only then send.
      *
      * The format is in docs/host/cics-host-program.md. A paragraph
      * that is reached by GO TO ends the task, and never falls through.
      *================================================================
       DATA DIVISION.
       WORKING-STORAGE SECTION.
           COPY LU61SITE.
           COPY LU61IDS.

       01  MAX-MESSAGE             PIC S9(9) COMP-5 VALUE 16000000.
       01  MAX-COMMANDS            PIC S9(9) COMP-5 VALUE 1000.

      * What an item may hold, by operation. The columns are the width
      * of the name; the least and the most of the key's length, of the
      * data's length and of the number; and the highest option.
       01  LIMIT-ROWS.
      *    LINK with a COMMAREA, LINK with a channel, PUT, GET
           05  PIC X(34) VALUE '08 00 000 0 00032763 0 032763 000'.
           05  PIC X(34) VALUE '08 16 016 0 00000000 0 000000 001'.
           05  PIC X(34) VALUE '16 16 016 0 16000000 0 065535 001'.
           05  PIC X(34) VALUE '16 16 016 0 00000000 0 000000 000'.
      *    READ, WRITE, REWRITE, DELETE, browse
           05  PIC X(34) VALUE '08 01 255 0 00000000 0 000000 000'.
           05  PIC X(34) VALUE '08 01 255 1 00032763 0 000000 000'.
           05  PIC X(34) VALUE '08 01 255 1 00032763 0 000000 000'.
           05  PIC X(34) VALUE '08 01 255 0 00000000 0 000000 000'.
           05  PIC X(34) VALUE '08 00 255 0 00000000 1 010000 255'.
      *    WRITEQ TS, READQ TS, DELETEQ TS, WRITEQ TD, READQ TD
           05  PIC X(34) VALUE '16 00 000 1 00032763 0 032767 000'.
           05  PIC X(34) VALUE '16 00 000 0 00000000 1 032767 000'.
           05  PIC X(34) VALUE '16 00 000 0 00000000 0 000000 000'.
           05  PIC X(34) VALUE '04 00 000 1 00032763 0 000000 000'.
           05  PIC X(34) VALUE '04 00 000 0 00000000 0 000000 000'.
      *    START, self-test
           05  PIC X(34) VALUE '04 00 000 0 00032763 0 359999 000'.
           05  PIC X(34) VALUE '00 00 000 0 00000000 0 000000 001'.
       01  FILLER REDEFINES LIMIT-ROWS.
           05  LIMIT-ROW           PIC X(34) OCCURS 16.
       01  ITEM-LIMITS.
           05  NAME-WIDTH          PIC 99.
           05  FILLER              PIC X.
           05  LEAST-KEY           PIC 99.
           05  FILLER              PIC X.
           05  MOST-KEY            PIC 999.
           05  FILLER              PIC X.
           05  LEAST-DATA          PIC 9.
           05  FILLER              PIC X.
           05  MOST-DATA           PIC 9(8).
           05  FILLER              PIC X.
           05  LEAST-NUMBER        PIC 9.
           05  FILLER              PIC X.
           05  MOST-NUMBER         PIC 9(6).
           05  FILLER              PIC X.
           05  MOST-OPTION         PIC 999.
           05  FILLER              PIC X.

       01  REPLY-HEADER.
           05  RP-MAGIC            PIC X(4) VALUE X'D3E4F6D9'.
           05  RP-VERSION          PIC 9(4) COMP-5 VALUE 1.
           05  RP-STATUS           PIC 9(4) COMP-5 VALUE 0.
               88  IS-COMMITTED    VALUE 0.
               88  IS-NOT-KEPT     VALUE 1.
               88  IS-BACKED-OUT   VALUE 2.
               88  IS-PARTIAL      VALUE 3.
               88  IS-STARTED      VALUE 4.
               88  IS-EXPIRED      VALUE 5.
               88  IS-ID-CONFLICT  VALUE 6.
               88  IS-SUPERSEDED   VALUE 7.
               88  IS-ID-UNAVAILABLE VALUE 8.
               88  IS-MALFORMED    VALUE 9.
               88  IS-UNSUPPORTED  VALUE 10.
           05  RP-LENGTH           PIC S9(9) COMP-5 VALUE 64.
           05  RP-COMMANDS         PIC 9(4) COMP-5 VALUE 0.
           05  FILLER              PIC X VALUE X'00'.
               88  REPLAYED        VALUE X'01'.
           05  FILLER              PIC X VALUE X'00'.
               88  OWN-SYNCPOINT   VALUE X'01'.
           05  RP-FAILURE.
               10  RP-FAILED       PIC 9(4) COMP-5 VALUE 0.
               10  RP-REASON       PIC 9(4) COMP-5 VALUE 0.
                   88  HEADER-WRONG VALUE 1.
                   88  ITEM-WRONG  VALUE 2.
                   88  NOT-ALLOWED VALUE 3.
                   88  TOO-LARGE   VALUE 4.
               10  RP-RESP         PIC S9(9) COMP-5 VALUE 0.
               10  RP-RESP2        PIC S9(9) COMP-5 VALUE 0.
           05  RP-ABCODE           PIC X(4) VALUE SPACES.
           05  RP-APPLID           PIC X(8).
           05  RP-TASK             PIC S9(9) COMP-5.
           05  RP-AGE              PIC S9(9) COMP-5 VALUE 0.
           05  RP-KEEP-SECONDS     PIC S9(9) COMP-5.
           05  FILLER              PIC X(12) VALUE LOW-VALUES.

      * The next item of the reply. Its key or data is in SOURCE-AREA.
       01  OUT-ITEM.
           05  OUT-OPERATION       PIC 9(4) COMP-5.
           05  OUT-COMMAND         PIC 9(4) COMP-5.
           05  OUT-NAME            PIC X(16).
           05  OUT-NUMBER          PIC S9(9) COMP-5.
           05  OUT-OPTION          PIC 9(4) COMP-5.
           05  OUT-KEY-LENGTH      PIC 9(4) COMP-5.
           05  OUT-DATA-LENGTH     PIC S9(9) COMP-5.

       01  THIS-TASK.
           05  THIS-APPLID         PIC X(8).
           05  THIS-NUMBER         PIC S9(9) COMP-5.
           05  THIS-TIME           PIC S9(15) COMP-3.
      * What an abend or a condition has interrupted.
       01  FILLER                  PIC X VALUE 'W'.
           88  WORKING             VALUE 'W'.
           88  LINKING             VALUE 'L'.
           88  CLAIMING            VALUE 'C'.
       01  FILLER                  PIC X VALUE 'N'.
           88  ID-IS-OURS          VALUE 'Y'.
           88  ID-IS-TAKEN         VALUE 'N'.
       01  UOW-BEFORE              PIC X(16).
       01  UOW-NOW                 PIC X(16).

       01  ALLOW-ENTRY.
           05  ALLOW-KIND          PIC X(8).
           05  ALLOW-NAME          PIC X(16).
       01  WANTED-KIND             PIC X(8).
       01  PROBE-KEY.
           05  FILLER              PIC X(44) VALUE '*SELF-TEST'.
           05  PROBE-OWNER         PIC X(20).

       01  HTTP-METHOD             PIC X(8) VALUE SPACES.
       01  HTTP-STATUS             PIC S9(4) COMP-5 VALUE 200.
       01  HTTP-TEXT               PIC X(18) VALUE 'OK'.
       01  HTTP-TEXT-LENGTH        PIC S9(9) COMP-5 VALUE 2.
       01  HTTP-MEDIATYPE          PIC X(56)
                                   VALUE 'application/octet-stream'.

       01  CICS-RESP               PIC S9(9) COMP-5.
       01  CICS-RESP2              PIC S9(9) COMP-5.
       01  HALF-LENGTH             PIC S9(4) COMP-5.
       01  HALF-KEYLENGTH          PIC S9(4) COMP-5.
       01  HALF-ITEM               PIC S9(4) COMP-5.
       01  HALF-NUMITEMS           PIC S9(4) COMP-5.
       01  FULL-LENGTH             PIC S9(9) COMP-5.
       01  BROWSE-TOKEN            PIC S9(9) COMP-5.
       01  NO-CONVERSION           PIC S9(9) COMP-5.
       01  CONTAINER-NAME          PIC X(16).
       01  AREA-POINTER            POINTER.
       01  REQUEST-LENGTH          PIC S9(9) COMP-5 VALUE 0.
       01  REPLY-ROOM              PIC S9(9) COMP-5 VALUE 0.
       01  REPLY-LIMIT             PIC S9(9) COMP-5.
      * Of the request's next item, counted from 0.
       01  NEXT-OFFSET             PIC S9(9) COMP-5.
       01  LAST-COMMAND            PIC S9(9) COMP-5 VALUE 0.
       01  NEW-LENGTH              PIC S9(9) COMP-5.
       01  N                       PIC S9(9) COMP-5.
       01  PREFIX-LENGTH           PIC S9(9) COMP-5.
       01  RECORD-KEY              PIC X(255).
       01  WORK-AREA               PIC X(32763).

       LINKAGE SECTION.
       01  REQUEST-AREA.
           05  RQ-MAGIC            PIC X(4).
           05  RQ-VERSION          PIC 9(4) COMP-5.
           05  RQ-COMMANDS         PIC 9(4) COMP-5.
           05  RQ-LENGTH           PIC S9(9) COMP-5.
           05  RQ-MAX-REPLY        PIC S9(9) COMP-5.
           05  RQ-AGE              PIC S9(9) COMP-5.
           05  FILLER              PIC X(4).
           05  RQ-SENT-AT          PIC X(8).
           05  RQ-ID.
               10  FILLER          PIC X.
                   88  HAS-NO-ID   VALUE X'00'.
               10  FILLER          PIC X(63).
           05  RQ-DIGEST           PIC X(32).
           05  FILLER              PIC X(16000000).
       01  IN-ITEM.
           05  IN-OPERATION        PIC 9(4) COMP-5.
               88  OP-KNOWN        VALUE 1 THRU 16.
               88  OP-LINK         VALUE 1.
               88  OP-LINK-CHANNEL VALUE 2.
               88  OP-PUT          VALUE 3.
               88  OP-GET          VALUE 4.
               88  OP-READ         VALUE 5.
               88  OP-WRITE        VALUE 6.
               88  OP-REWRITE      VALUE 7.
               88  OP-DELETE       VALUE 8.
               88  OP-BROWSE       VALUE 9.
               88  OP-WRITEQ-TS    VALUE 10.
               88  OP-READQ-TS     VALUE 11.
               88  OP-DELETEQ-TS   VALUE 12.
               88  OP-WRITEQ-TD    VALUE 13.
               88  OP-READQ-TD     VALUE 14.
               88  OP-START        VALUE 15.
               88  OP-SELF-TEST    VALUE 16.
           05  IN-COMMAND          PIC 9(4) COMP-5.
           05  IN-NAME             PIC X(16).
           05  IN-NAME-8           REDEFINES IN-NAME PIC X(8).
           05  IN-NAME-4           REDEFINES IN-NAME PIC X(4).
           05  IN-NUMBER           PIC S9(9) COMP-5.
           05  IN-OPTION           PIC 9(4) COMP-5.
           05  IN-KEY-LENGTH       PIC 9(4) COMP-5.
           05  IN-DATA-LENGTH      PIC S9(9) COMP-5.
           05  IN-KEY              PIC X(255).
           05  IN-CHANNEL          REDEFINES IN-KEY PIC X(16).
       01  IN-DATA                 PIC X(16000000).
       01  REPLY-AREA              PIC X(16000000).
       01  NEW-REPLY-AREA          PIC X(16000000).
       01  SOURCE-AREA             PIC X(16000000).

       PROCEDURE DIVISION.
       MAIN-LINE.
           EXEC CICS ASSIGN APPLID(THIS-APPLID) END-EXEC
           EXEC CICS ASKTIME ABSTIME(THIS-TIME) END-EXEC
           MOVE EIBTASKN TO THIS-NUMBER RP-TASK
           MOVE THIS-APPLID TO RP-APPLID
           MOVE KEEP-SECONDS TO RP-KEEP-SECONDS
           PERFORM RECEIVE-REQUEST
           PERFORM CHECK-HEADER
           MOVE 128 TO NEXT-OFFSET
           PERFORM CHECK-ITEM UNTIL NEXT-OFFSET = REQUEST-LENGTH
           IF LAST-COMMAND NOT = RQ-COMMANDS
               GO TO REFUSE-HEADER
           END-IF

           EXEC CICS HANDLE ABEND LABEL(ABENDED) END-EXEC
           IF NOT HAS-NO-ID
               PERFORM CLAIM-ID
               IF ID-IS-TAKEN
                   GO TO ANSWER-REPEAT
               END-IF
      *        An earlier attempt's id may have been purged.
               IF RQ-AGE >= KEEP-SECONDS
                   SET IS-EXPIRED TO TRUE
                   PERFORM ROLL-BACK
                   GO TO SEND-REPLY
               END-IF
           END-IF
           MOVE 128 TO NEXT-OFFSET
           PERFORM CHECK-ALLOWED UNTIL NEXT-OFFSET = REQUEST-LENGTH
           MOVE 128 TO NEXT-OFFSET
           PERFORM RUN-ITEM UNTIL NEXT-OFFSET = REQUEST-LENGTH

           MOVE 0 TO RP-FAILED
           MOVE RQ-COMMANDS TO RP-COMMANDS
           IF NOT HAS-NO-ID
               PERFORM STORE-OUTCOME
           END-IF
           PERFORM COMMIT-WORK
           GO TO SEND-REPLY.

      *----------------------------------------------------------------
      * Reading and checking the request
      *----------------------------------------------------------------
       RECEIVE-REQUEST.
           MOVE LENGTH OF HTTP-METHOD TO FULL-LENGTH
           EXEC CICS WEB EXTRACT HTTPMETHOD(HTTP-METHOD)
               METHODLENGTH(FULL-LENGTH) RESP(CICS-RESP)
           END-EXEC
           IF FULL-LENGTH NOT = 4 OR HTTP-METHOD(1:4) NOT = 'POST'
               MOVE 405 TO HTTP-STATUS
               MOVE 'Method Not Allowed' TO HTTP-TEXT
               MOVE LENGTH OF HTTP-TEXT TO HTTP-TEXT-LENGTH
               GO TO REFUSE-HEADER
           END-IF
           EXEC CICS WEB RECEIVE SET(AREA-POINTER)
               LENGTH(REQUEST-LENGTH) MAXLENGTH(MAX-MESSAGE)
               NOSRVCONVERT RESP(CICS-RESP)
           END-EXEC
           IF CICS-RESP NOT = DFHRESP(NORMAL) OR REQUEST-LENGTH < 128
               GO TO REFUSE-HEADER
           END-IF
           SET ADDRESS OF REQUEST-AREA TO AREA-POINTER.

       CHECK-HEADER.
           IF RQ-MAGIC NOT = X'D3E4F6D8'
               GO TO REFUSE-HEADER
           END-IF
           IF RQ-VERSION NOT = RP-VERSION
               SET IS-UNSUPPORTED TO TRUE
               GO TO SEND-REPLY
           END-IF
           IF RQ-LENGTH NOT = REQUEST-LENGTH
               OR RQ-COMMANDS > MAX-COMMANDS
               OR RQ-MAX-REPLY < LENGTH OF REPLY-HEADER
               OR RQ-AGE < 0
               GO TO REFUSE-HEADER
           END-IF
           MOVE RQ-MAX-REPLY TO REPLY-LIMIT
           IF REPLY-LIMIT > MAX-MESSAGE
               MOVE MAX-MESSAGE TO REPLY-LIMIT
           END-IF.

       CHECK-ITEM.
           IF NEXT-OFFSET + 32 > REQUEST-LENGTH
               GO TO REFUSE-ITEM
           END-IF
           SET ADDRESS OF IN-ITEM
               TO ADDRESS OF REQUEST-AREA(NEXT-OFFSET + 1:1)
           IF NOT OP-KNOWN
               GO TO REFUSE-ITEM
           END-IF
           MOVE LIMIT-ROW(IN-OPERATION) TO ITEM-LIMITS
           IF IN-KEY-LENGTH < LEAST-KEY OR IN-KEY-LENGTH > MOST-KEY
               OR IN-DATA-LENGTH < LEAST-DATA
               OR IN-DATA-LENGTH > MOST-DATA
               OR IN-NUMBER < LEAST-NUMBER OR IN-NUMBER > MOST-NUMBER
               OR IN-OPTION > MOST-OPTION
               OR (OP-BROWSE AND IN-OPTION > IN-KEY-LENGTH)
               OR (OP-LINK AND IN-DATA-LENGTH > IN-NUMBER)
               OR (NAME-WIDTH > 0 AND IN-NAME(1:1) = SPACE)
               GO TO REFUSE-ITEM
           END-IF
           IF NAME-WIDTH < 16
               IF IN-NAME(NAME-WIDTH + 1:) NOT = SPACES
                   GO TO REFUSE-ITEM
               END-IF
           END-IF
           COMPUTE NEXT-OFFSET =
               NEXT-OFFSET + 32 + IN-KEY-LENGTH + IN-DATA-LENGTH
           IF NEXT-OFFSET > REQUEST-LENGTH
               OR IN-COMMAND = 0
               OR IN-COMMAND < LAST-COMMAND
               OR IN-COMMAND > LAST-COMMAND + 1
               GO TO REFUSE-ITEM
           END-IF
      *    The self-test rolls back, so it goes alone.
           IF OP-SELF-TEST AND (REQUEST-LENGTH > 160 OR NOT HAS-NO-ID)
               GO TO REFUSE-ITEM
           END-IF
           MOVE IN-COMMAND TO LAST-COMMAND.

      * Steps to the next item of a request that has been checked.
       NEXT-ITEM.
           SET ADDRESS OF IN-ITEM
               TO ADDRESS OF REQUEST-AREA(NEXT-OFFSET + 1:1)
           COMPUTE NEXT-OFFSET = NEXT-OFFSET + 32 + IN-KEY-LENGTH
           SET ADDRESS OF IN-DATA
               TO ADDRESS OF REQUEST-AREA(NEXT-OFFSET + 1:1)
           ADD IN-DATA-LENGTH TO NEXT-OFFSET
           MOVE IN-COMMAND TO RP-FAILED.

       CHECK-ALLOWED.
           PERFORM NEXT-ITEM
           EVALUATE TRUE
               WHEN OP-LINK OR OP-LINK-CHANNEL
                   MOVE 'PROGRAM ' TO WANTED-KIND
               WHEN OP-READ OR OP-BROWSE
                   MOVE 'READ    ' TO WANTED-KIND
               WHEN OP-WRITE OR OP-REWRITE OR OP-DELETE
                   MOVE 'FILE    ' TO WANTED-KIND
               WHEN OP-WRITEQ-TS OR OP-READQ-TS OR OP-DELETEQ-TS
                   MOVE 'TSQUEUE ' TO WANTED-KIND
               WHEN OP-WRITEQ-TD OR OP-READQ-TD
                   MOVE 'TDQUEUE ' TO WANTED-KIND
               WHEN OP-START
                   MOVE 'START   ' TO WANTED-KIND
               WHEN OTHER
                   EXIT PARAGRAPH
           END-EVALUATE
      *    No entry opens our own programs or the file of ids.
           IF IN-NAME-4 = 'LU61' AND WANTED-KIND NOT = 'TSQUEUE '
               GO TO REFUSE-NAME
           END-IF
           PERFORM VARYING N FROM 1 BY 24 UNTIL N > LENGTH OF ALLOW-LIST
               MOVE ALLOW-LIST(N:24) TO ALLOW-ENTRY
               IF ALLOW-KIND = WANTED-KIND OR
                  (ALLOW-KIND = 'FILE    ' AND WANTED-KIND = 'READ    ')
                   MOVE 0 TO PREFIX-LENGTH
                   INSPECT ALLOW-NAME TALLYING PREFIX-LENGTH
                       FOR CHARACTERS BEFORE INITIAL '*'
                   IF PREFIX-LENGTH = 0
                       EXIT PARAGRAPH
                   END-IF
                   IF ALLOW-NAME(1:PREFIX-LENGTH)
                       = IN-NAME(1:PREFIX-LENGTH)
                       EXIT PARAGRAPH
                   END-IF
               END-IF
           END-PERFORM
           GO TO REFUSE-NAME.

      *----------------------------------------------------------------
      * Running the items
      *----------------------------------------------------------------
       RUN-ITEM.
           PERFORM NEXT-ITEM
           PERFORM CLEAR-OUT-ITEM
           MOVE IN-KEY-LENGTH TO HALF-KEYLENGTH
           IF NOT OP-PUT
               MOVE IN-DATA-LENGTH TO HALF-LENGTH
           END-IF
           EVALUATE TRUE
               WHEN OP-LINK
               WHEN OP-LINK-CHANNEL
                   PERFORM LINK-PROGRAM
               WHEN OP-PUT
                   PERFORM PUT-CONTAINER
               WHEN OP-GET
                   MOVE IN-NAME TO CONTAINER-NAME
                   PERFORM GET-CONTAINER
               WHEN OP-BROWSE
                   PERFORM BROWSE-FILE
               WHEN OP-SELF-TEST
                   PERFORM SELF-TEST
               WHEN OTHER
                   PERFORM RUN-COMMAND
                   PERFORM CHECK-RESP
                   PERFORM ADD-OUT-ITEM
           END-EVALUATE.

       LINK-PROGRAM.
           PERFORM INQUIRE-UOW
           PERFORM CHECK-RESP
           MOVE UOW-NOW TO UOW-BEFORE
           SET LINKING TO TRUE
           EVALUATE TRUE
               WHEN OP-LINK-CHANNEL
                   EXEC CICS LINK PROGRAM(IN-NAME-8) CHANNEL(IN-CHANNEL)
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
               WHEN IN-NUMBER = 0
                   EXEC CICS LINK PROGRAM(IN-NAME-8)
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
               WHEN OTHER
                   MOVE IN-NUMBER TO HALF-LENGTH OUT-DATA-LENGTH
                   MOVE LOW-VALUES TO WORK-AREA(1:HALF-LENGTH)
                   IF IN-DATA-LENGTH > 0
                       MOVE IN-DATA(1:IN-DATA-LENGTH)
                           TO WORK-AREA(1:IN-DATA-LENGTH)
                   END-IF
                   EXEC CICS LINK PROGRAM(IN-NAME-8)
                       COMMAREA(WORK-AREA) LENGTH(HALF-LENGTH)
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
           END-EVALUATE
           PERFORM CHECK-RESP
           PERFORM END-LINK
           IF OP-LINK-CHANNEL AND IN-OPTION = 1
               PERFORM GET-ALL-CONTAINERS
           END-IF
           PERFORM ADD-OUT-ITEM
      *    The program's own syncpoint or rollback has settled the
      *    commands before it, and has let go of the id.
           IF UOW-NOW NOT = UOW-BEFORE
               IF IN-COMMAND > 1
                   GO TO BACK-OUT
               END-IF
               IF NOT HAS-NO-ID
                   PERFORM CLAIM-ID
                   IF ID-IS-TAKEN
                       GO TO BACK-OUT
                   END-IF
               END-IF
           END-IF.

      * A syncpoint and a rollback both begin a new unit of work.
       END-LINK.
           SET WORKING TO TRUE
           PERFORM INQUIRE-UOW
           IF UOW-NOW NOT = UOW-BEFORE
               SET OWN-SYNCPOINT TO TRUE
           END-IF.

       INQUIRE-UOW.
           MOVE LOW-VALUES TO UOW-NOW
           EXEC CICS INQUIRE TASK(EIBTASKN) UOW(UOW-NOW)
               RESP(CICS-RESP) RESP2(CICS-RESP2)
           END-EXEC.

       PUT-CONTAINER.
           EVALUATE TRUE
               WHEN IN-OPTION = 0
                   EXEC CICS PUT CONTAINER(IN-NAME) CHANNEL(IN-CHANNEL)
                       FROM(IN-DATA) FLENGTH(IN-DATA-LENGTH) BIT
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
               WHEN IN-NUMBER = 0
                   EXEC CICS PUT CONTAINER(IN-NAME) CHANNEL(IN-CHANNEL)
                       FROM(IN-DATA) FLENGTH(IN-DATA-LENGTH) CHAR
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
               WHEN OTHER
                   EXEC CICS PUT CONTAINER(IN-NAME) CHANNEL(IN-CHANNEL)
                       FROM(IN-DATA) FLENGTH(IN-DATA-LENGTH) CHAR
                       FROMCCSID(IN-NUMBER)
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
           END-EVALUATE
           PERFORM CHECK-RESP.

      * A container that the channel lacks is left out of the reply.
       GET-CONTAINER.
           MOVE DFHVALUE(NOCONVERT) TO NO-CONVERSION
           EXEC CICS GET CONTAINER(CONTAINER-NAME) CHANNEL(IN-CHANNEL)
               SET(AREA-POINTER) FLENGTH(FULL-LENGTH)
               CONVERTST(NO-CONVERSION) CCSID(OUT-NUMBER)
               RESP(CICS-RESP) RESP2(CICS-RESP2)
           END-EXEC
           IF CICS-RESP NOT = DFHRESP(CONTAINERERR)
               PERFORM CHECK-RESP
               MOVE 4 TO OUT-OPERATION
               MOVE CONTAINER-NAME TO OUT-NAME
               MOVE FULL-LENGTH TO OUT-DATA-LENGTH
               SET ADDRESS OF SOURCE-AREA TO AREA-POINTER
               PERFORM ADD-OUT-ITEM
           END-IF.

       GET-ALL-CONTAINERS.
           EXEC CICS STARTBROWSE CONTAINER CHANNEL(IN-CHANNEL)
               BROWSETOKEN(BROWSE-TOKEN)
               RESP(CICS-RESP) RESP2(CICS-RESP2)
           END-EXEC
           PERFORM CHECK-RESP
           PERFORM WITH TEST AFTER UNTIL CICS-RESP = DFHRESP(END)
               EXEC CICS GETNEXT CONTAINER(CONTAINER-NAME)
                   BROWSETOKEN(BROWSE-TOKEN)
                   RESP(CICS-RESP) RESP2(CICS-RESP2)
               END-EXEC
               IF CICS-RESP NOT = DFHRESP(END)
                   PERFORM CHECK-RESP
                   PERFORM GET-CONTAINER
               END-IF
           END-PERFORM
           EXEC CICS ENDBROWSE CONTAINER BROWSETOKEN(BROWSE-TOKEN)
               RESP(CICS-RESP)
           END-EXEC.

       RUN-COMMAND.
           EVALUATE TRUE
               WHEN OP-READ
                   MOVE IN-KEY(1:IN-KEY-LENGTH)
                       TO RECORD-KEY(1:IN-KEY-LENGTH)
                   MOVE LENGTH OF WORK-AREA TO HALF-LENGTH
                   EXEC CICS READ FILE(IN-NAME-8)
                       INTO(WORK-AREA) LENGTH(HALF-LENGTH)
                       RIDFLD(RECORD-KEY) KEYLENGTH(HALF-KEYLENGTH)
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
                   MOVE HALF-LENGTH TO OUT-DATA-LENGTH
               WHEN OP-WRITE
                   EXEC CICS WRITE FILE(IN-NAME-8)
                       FROM(IN-DATA) LENGTH(HALF-LENGTH)
                       RIDFLD(IN-KEY) KEYLENGTH(HALF-KEYLENGTH)
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
               WHEN OP-REWRITE
                   MOVE LENGTH OF WORK-AREA TO HALF-LENGTH
                   EXEC CICS READ FILE(IN-NAME-8) UPDATE
                       INTO(WORK-AREA) LENGTH(HALF-LENGTH)
                       RIDFLD(IN-KEY) KEYLENGTH(HALF-KEYLENGTH)
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
                   PERFORM CHECK-RESP
                   MOVE IN-DATA-LENGTH TO HALF-LENGTH
                   EXEC CICS REWRITE FILE(IN-NAME-8)
                       FROM(IN-DATA) LENGTH(HALF-LENGTH)
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
               WHEN OP-DELETE
                   EXEC CICS DELETE FILE(IN-NAME-8)
                       RIDFLD(IN-KEY) KEYLENGTH(HALF-KEYLENGTH)
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
               WHEN OP-WRITEQ-TS AND IN-NUMBER = 0
                   EXEC CICS WRITEQ TS QNAME(IN-NAME)
                       FROM(IN-DATA) LENGTH(HALF-LENGTH)
                       NUMITEMS(HALF-NUMITEMS) NOSUSPEND
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
                   MOVE HALF-NUMITEMS TO OUT-NUMBER
               WHEN OP-WRITEQ-TS
                   MOVE IN-NUMBER TO HALF-ITEM OUT-NUMBER
                   EXEC CICS WRITEQ TS QNAME(IN-NAME)
                       FROM(IN-DATA) LENGTH(HALF-LENGTH)
                       ITEM(HALF-ITEM) REWRITE NOSUSPEND
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
               WHEN OP-READQ-TS
                   MOVE IN-NUMBER TO HALF-ITEM
                   MOVE LENGTH OF WORK-AREA TO HALF-LENGTH
                   EXEC CICS READQ TS QNAME(IN-NAME)
                       INTO(WORK-AREA) LENGTH(HALF-LENGTH)
                       ITEM(HALF-ITEM) NUMITEMS(HALF-NUMITEMS)
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
                   MOVE HALF-LENGTH TO OUT-DATA-LENGTH
                   MOVE HALF-NUMITEMS TO OUT-NUMBER
               WHEN OP-DELETEQ-TS
                   EXEC CICS DELETEQ TS QNAME(IN-NAME)
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
               WHEN OP-WRITEQ-TD
                   EXEC CICS WRITEQ TD QUEUE(IN-NAME-4)
                       FROM(IN-DATA) LENGTH(HALF-LENGTH)
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
               WHEN OP-READQ-TD
                   MOVE LENGTH OF WORK-AREA TO HALF-LENGTH
                   EXEC CICS READQ TD QUEUE(IN-NAME-4)
                       INTO(WORK-AREA) LENGTH(HALF-LENGTH) NOSUSPEND
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
                   MOVE HALF-LENGTH TO OUT-DATA-LENGTH
               WHEN OP-START AND IN-DATA-LENGTH = 0
                   EXEC CICS START TRANSID(IN-NAME-4)
                       AFTER SECONDS(IN-NUMBER) PROTECT
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
               WHEN OP-START
                   EXEC CICS START TRANSID(IN-NAME-4)
                       FROM(IN-DATA) LENGTH(HALF-LENGTH)
                       AFTER SECONDS(IN-NUMBER) PROTECT
                       RESP(CICS-RESP) RESP2(CICS-RESP2)
                   END-EXEC
           END-EVALUATE.

      * An item for each record, and then one without data. That one
      * has the next key, if the browse stopped at its limit.
       BROWSE-FILE.
           MOVE LOW-VALUES TO RECORD-KEY
           IF IN-KEY-LENGTH > 0
               MOVE IN-KEY(1:IN-KEY-LENGTH)
                   TO RECORD-KEY(1:IN-KEY-LENGTH)
           END-IF
           EXEC CICS STARTBR FILE(IN-NAME-8) RIDFLD(RECORD-KEY) GTEQ
               RESP(CICS-RESP) RESP2(CICS-RESP2)
           END-EXEC
           IF CICS-RESP NOT = DFHRESP(NOTFND)
               PERFORM CHECK-RESP
               PERFORM READ-RECORDS
               EXEC CICS ENDBR FILE(IN-NAME-8) RESP(CICS-RESP) END-EXEC
           END-IF
           PERFORM ADD-OUT-ITEM.

       READ-RECORDS.
           PERFORM VARYING N FROM 0 BY 1 UNTIL N > IN-NUMBER
               MOVE LENGTH OF WORK-AREA TO HALF-LENGTH
               EXEC CICS READNEXT FILE(IN-NAME-8) RIDFLD(RECORD-KEY)
                   INTO(WORK-AREA) LENGTH(HALF-LENGTH)
                   RESP(CICS-RESP) RESP2(CICS-RESP2)
               END-EXEC
               IF CICS-RESP = DFHRESP(ENDFILE)
                   EXIT PARAGRAPH
               END-IF
               PERFORM CHECK-RESP
               IF IN-OPTION > 0
                   IF RECORD-KEY(1:IN-OPTION) NOT = IN-KEY(1:IN-OPTION)
                       EXIT PARAGRAPH
                   END-IF
               END-IF
               IF N < IN-NUMBER
                   MOVE HALF-LENGTH TO OUT-DATA-LENGTH
                   PERFORM ADD-OUT-ITEM
               END-IF
           END-PERFORM
      *    The file's key length is not known here, so the key goes
      *    without its last zeros. The next browse puts them back.
           MOVE 1 TO OUT-OPTION
           MOVE IN-OPTION TO OUT-KEY-LENGTH
           PERFORM VARYING N FROM 1 BY 1 UNTIL N > LENGTH OF RECORD-KEY
               IF N > IN-OPTION AND RECORD-KEY(N:1) NOT = LOW-VALUE
                   MOVE N TO OUT-KEY-LENGTH
               END-IF
           END-PERFORM
           SET ADDRESS OF SOURCE-AREA TO ADDRESS OF RECORD-KEY.

      * Tries what "exactly once" rests on, and leaves nothing behind.
       SELF-TEST.
           IF IN-OPTION = 1
               EXEC CICS ABEND ABCODE('LU6T') NODUMP END-EXEC
           END-IF
           PERFORM INQUIRE-UOW
           PERFORM CHECK-RESP
           MOVE UOW-NOW TO UOW-BEFORE
           SET CLAIMING TO TRUE
           MOVE THIS-TASK TO PROBE-OWNER
           MOVE PROBE-KEY TO ID-RIDFLD
           PERFORM WRITE-ID
           PERFORM CHECK-RESP
           PERFORM ROLL-BACK
           PERFORM INQUIRE-UOW
           IF UOW-NOW = UOW-BEFORE
               ADD 2 TO OUT-NUMBER
           END-IF
           EXEC CICS DELETE FILE(ID-FILE)
               RIDFLD(ID-RIDFLD) KEYLENGTH(ID-KEYLENGTH)
               RESP(CICS-RESP) RESP2(CICS-RESP2)
           END-EXEC
           IF CICS-RESP NOT = DFHRESP(NOTFND)
               PERFORM CHECK-RESP
               ADD 1 TO OUT-NUMBER
           END-IF
           SET WORKING TO TRUE
           PERFORM ADD-OUT-ITEM.

      * DUPKEY says only that more records have this alternate key.
       CHECK-RESP.
           IF CICS-RESP NOT = DFHRESP(NORMAL)
               AND CICS-RESP NOT = DFHRESP(DUPKEY)
               MOVE CICS-RESP TO RP-RESP
               MOVE CICS-RESP2 TO RP-RESP2
               GO TO BACK-OUT
           END-IF.

      *----------------------------------------------------------------
      * Building the reply
      *----------------------------------------------------------------
       CLEAR-OUT-ITEM.
           MOVE LOW-VALUES TO OUT-ITEM
           MOVE IN-OPERATION TO OUT-OPERATION
           MOVE IN-COMMAND TO OUT-COMMAND
           MOVE SPACES TO OUT-NAME
           SET ADDRESS OF SOURCE-AREA TO ADDRESS OF WORK-AREA.

       ADD-OUT-ITEM.
           IF RP-LENGTH + 32 + OUT-KEY-LENGTH + OUT-DATA-LENGTH
               > REPLY-LIMIT
               SET TOO-LARGE TO TRUE
               MOVE DFHRESP(LENGERR) TO RP-RESP
               GO TO BACK-OUT
           END-IF
           COMPUTE FULL-LENGTH = OUT-KEY-LENGTH + OUT-DATA-LENGTH
           COMPUTE NEW-LENGTH = RP-LENGTH + 32 + FULL-LENGTH
           IF NEW-LENGTH > REPLY-ROOM
               PERFORM GROW-REPLY
           END-IF
           MOVE OUT-ITEM TO REPLY-AREA(RP-LENGTH + 1:32)
           IF FULL-LENGTH > 0
               MOVE SOURCE-AREA(1:FULL-LENGTH)
                   TO REPLY-AREA(RP-LENGTH + 33:FULL-LENGTH)
           END-IF
           MOVE NEW-LENGTH TO RP-LENGTH
           PERFORM CLEAR-OUT-ITEM.

      * The room at least doubles. CICS frees it all when the task ends.
       GROW-REPLY.
           COMPUTE REPLY-ROOM = REPLY-ROOM + NEW-LENGTH + 4096
           EXEC CICS GETMAIN SET(AREA-POINTER) FLENGTH(REPLY-ROOM)
               RESP(CICS-RESP) RESP2(CICS-RESP2)
           END-EXEC
           PERFORM CHECK-RESP
           SET ADDRESS OF NEW-REPLY-AREA TO AREA-POINTER
           IF RP-LENGTH > LENGTH OF REPLY-HEADER
               MOVE REPLY-AREA(1:RP-LENGTH)
                   TO NEW-REPLY-AREA(1:RP-LENGTH)
           END-IF
           SET ADDRESS OF REPLY-AREA TO AREA-POINTER.

      * A reply without items is the header itself.
       FINISH-REPLY.
           IF RP-LENGTH > LENGTH OF REPLY-HEADER
               MOVE REPLY-HEADER TO REPLY-AREA(1:64)
           ELSE
               SET ADDRESS OF REPLY-AREA TO ADDRESS OF REPLY-HEADER
           END-IF.

      *----------------------------------------------------------------
      * The request id
      *----------------------------------------------------------------
      * The WRITE waits for any other task that has the id. If the id
      * turns out to be taken, its record is left in ID-RECORD.
       CLAIM-ID.
           SET CLAIMING TO TRUE
           SET ID-IS-OURS TO TRUE
           MOVE RQ-ID TO ID-RIDFLD
           PERFORM WRITE-ID
           IF CICS-RESP = DFHRESP(DUPREC)
               PERFORM READ-ID
      *        A failure was reported as final, so no attempt that was
      *        sent before it may still run.
               IF (ID-FAILED AND RQ-SENT-AT >= ID-SENT-AT)
                   OR (ID-STARTED AND OWN-SYNCPOINT
                       AND ID-OWNER = THIS-TASK)
                   PERFORM FILL-ID
                   PERFORM REWRITE-ID
               ELSE
                   SET ID-IS-TAKEN TO TRUE
               END-IF
           END-IF
           PERFORM CHECK-RESP
           SET WORKING TO TRUE.

       STORE-OUTCOME.
           SET CLAIMING TO TRUE
           PERFORM READ-ID
           IF IS-BACKED-OUT
               SET ID-FAILED TO TRUE
           ELSE
               SET ID-ANSWERED TO TRUE
               IF RP-LENGTH <= LENGTH OF ID-REPLY
                   PERFORM FINISH-REPLY
                   MOVE REPLY-AREA(1:RP-LENGTH) TO ID-REPLY(1:RP-LENGTH)
                   ADD RP-LENGTH TO ID-LENGTH
               END-IF
           END-IF
           PERFORM REWRITE-ID
           SET WORKING TO TRUE.

       FILL-ID.
           MOVE ID-RIDFLD TO ID-KEY
           SET ID-STARTED TO TRUE
           MOVE RQ-DIGEST TO ID-DIGEST
           MOVE RQ-SENT-AT TO ID-SENT-AT
           MOVE THIS-TASK TO ID-OWNER
           MOVE LENGTH OF ID-HEAD TO ID-LENGTH.

       WRITE-ID.
           PERFORM FILL-ID
           EXEC CICS WRITE FILE(ID-FILE)
               FROM(ID-RECORD) LENGTH(ID-LENGTH)
               RIDFLD(ID-RIDFLD) KEYLENGTH(ID-KEYLENGTH)
               RESP(CICS-RESP) RESP2(CICS-RESP2)
           END-EXEC.

       READ-ID.
           MOVE LENGTH OF ID-RECORD TO ID-LENGTH
           EXEC CICS READ FILE(ID-FILE) UPDATE
               INTO(ID-RECORD) LENGTH(ID-LENGTH)
               RIDFLD(ID-RIDFLD) KEYLENGTH(ID-KEYLENGTH)
               RESP(CICS-RESP) RESP2(CICS-RESP2)
           END-EXEC
           PERFORM CHECK-RESP.

       REWRITE-ID.
           EXEC CICS REWRITE FILE(ID-FILE)
               FROM(ID-RECORD) LENGTH(ID-LENGTH)
               RESP(CICS-RESP) RESP2(CICS-RESP2)
           END-EXEC
           PERFORM CHECK-RESP.

      *----------------------------------------------------------------
      * Ending the unit of work
      *----------------------------------------------------------------
      * An abend during or after either of these must not be told as a
      * backout. CICS answers it with 500, which claims nothing.
       COMMIT-WORK.
           EXEC CICS HANDLE ABEND CANCEL END-EXEC
           EXEC CICS SYNCPOINT RESP(CICS-RESP) RESP2(CICS-RESP2)
           END-EXEC
           IF CICS-RESP = DFHRESP(ROLLEDBACK) AND IS-COMMITTED
               PERFORM CHECK-RESP
           END-IF
           IF CICS-RESP NOT = DFHRESP(NORMAL)
               EXEC CICS ABEND ABCODE('LU6S') END-EXEC
           END-IF.

       ROLL-BACK.
           EXEC CICS HANDLE ABEND CANCEL END-EXEC
           EXEC CICS SYNCPOINT ROLLBACK RESP(CICS-RESP) END-EXEC
           IF CICS-RESP NOT = DFHRESP(NORMAL)
               EXEC CICS ABEND ABCODE('LU6R') END-EXEC
           END-IF.

      *----------------------------------------------------------------
      * Ending the task
      *----------------------------------------------------------------
       REFUSE-HEADER.
           SET IS-MALFORMED HEADER-WRONG TO TRUE
           GO TO SEND-REPLY.

       REFUSE-ITEM.
           SET IS-MALFORMED ITEM-WRONG TO TRUE
           GO TO SEND-REPLY.

       REFUSE-NAME.
           SET NOT-ALLOWED TO TRUE
           MOVE DFHRESP(NOTAUTH) TO RP-RESP
           GO TO BACK-OUT.

      * CICS has backed nothing out yet.
       ABENDED.
           EXEC CICS ASSIGN ABCODE(RP-ABCODE) END-EXEC
           GO TO BACK-OUT.

       BACK-OUT.
           IF LINKING
               PERFORM END-LINK
           END-IF
           PERFORM ROLL-BACK
           MOVE LENGTH OF REPLY-HEADER TO RP-LENGTH
           MOVE 0 TO RP-COMMANDS
           EVALUATE TRUE
               WHEN OWN-SYNCPOINT
                   SET IS-PARTIAL TO TRUE
      *        Without its id, this attempt cannot speak for any other.
               WHEN CLAIMING
                   SET IS-ID-UNAVAILABLE TO TRUE
                   MOVE 0 TO RP-FAILED
               WHEN OTHER
                   SET IS-BACKED-OUT TO TRUE
           END-EVALUATE
           IF HAS-NO-ID OR CLAIMING
               GO TO SEND-REPLY
           END-IF
      *    The rollback let go of the id, so a duplicate may have run.
           PERFORM CLAIM-ID
           EVALUATE TRUE
               WHEN ID-IS-OURS
                   PERFORM STORE-OUTCOME
                   PERFORM COMMIT-WORK
               WHEN IS-PARTIAL
                   PERFORM ROLL-BACK
               WHEN OTHER
                   GO TO ANSWER-REPEAT
           END-EVALUATE
           GO TO SEND-REPLY.

       ANSWER-REPEAT.
           PERFORM ROLL-BACK
           MOVE LOW-VALUES TO RP-FAILURE
           MOVE SPACES TO RP-ABCODE
           EVALUATE TRUE
               WHEN ID-FAILED
                   SET IS-SUPERSEDED TO TRUE
                   GO TO SEND-REPLY
               WHEN ID-DIGEST NOT = RQ-DIGEST
                   SET IS-ID-CONFLICT TO TRUE
                   GO TO SEND-REPLY
               WHEN ID-STARTED
                   SET IS-STARTED TO TRUE
               WHEN ID-LENGTH = LENGTH OF ID-HEAD
                   SET IS-NOT-KEPT TO TRUE
               WHEN OTHER
                   MOVE ID-REPLY(1:64) TO REPLY-HEADER
                   SET ADDRESS OF REPLY-AREA TO ADDRESS OF ID-REPLY
           END-EVALUATE
           SET REPLAYED TO TRUE
           MOVE ID-APPLID TO RP-APPLID
           MOVE ID-TASK TO RP-TASK
           IF THIS-TIME > ID-TIME
               COMPUTE RP-AGE = (THIS-TIME - ID-TIME) / 1000
           END-IF
           GO TO SEND-REPLY.

       SEND-REPLY.
           PERFORM FINISH-REPLY
           EXEC CICS WEB SEND FROM(REPLY-AREA) FROMLENGTH(RP-LENGTH)
               MEDIATYPE(HTTP-MEDIATYPE) NOSRVCONVERT
               STATUSCODE(HTTP-STATUS) STATUSTEXT(HTTP-TEXT)
               STATUSLEN(HTTP-TEXT-LENGTH) RESP(CICS-RESP)
           END-EXEC
           EXEC CICS RETURN END-EXEC
           GOBACK.
