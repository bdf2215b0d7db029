;; The inner loops of codecs/ebcdic/pairs.ts, which describes the table that lies at address 0.
;; After a change: wat2wasm pairs.wat -o pairs.wasm
;;
;; Each takes the addresses to read from, to read up to and to write to. It goes eight bytes at a time, stops
;; before the first eight that hold an unknown pair, and returns the addresses that it has reached.
(module
  (memory (export "memory") 20 20)

  (func (export "byPair") (param $read i32) (param $end i32) (param $written i32) (result i32 i32)
    (local $to i32) (local $entry i64)
    (block $done
      (loop $eight
        (br_if $done (i32.gt_u (i32.add (local.get $read) (i32.const 8)) (local.get $end)))
        (local.set $to (local.get $written))

        (local.set $entry (i64.load (i32.shl (i32.load16_u offset=0 (local.get $read)) (i32.const 3))))
        (i64.store (local.get $to) (local.get $entry))
        (local.set $to (i32.add (local.get $to) (i32.wrap_i64 (i64.shr_u (local.get $entry) (i64.const 56)))))

        (local.set $entry (i64.load (i32.shl (i32.load16_u offset=2 (local.get $read)) (i32.const 3))))
        (i64.store (local.get $to) (local.get $entry))
        (local.set $to (i32.add (local.get $to) (i32.wrap_i64 (i64.shr_u (local.get $entry) (i64.const 56)))))

        (local.set $entry (i64.load (i32.shl (i32.load16_u offset=4 (local.get $read)) (i32.const 3))))
        (i64.store (local.get $to) (local.get $entry))
        (local.set $to (i32.add (local.get $to) (i32.wrap_i64 (i64.shr_u (local.get $entry) (i64.const 56)))))

        (local.set $entry (i64.load (i32.shl (i32.load16_u offset=6 (local.get $read)) (i32.const 3))))
        (i64.store (local.get $to) (local.get $entry))
        (local.set $to (i32.add (local.get $to) (i32.wrap_i64 (i64.shr_u (local.get $entry) (i64.const 56)))))

        (br_if $done (i32.ge_u (i32.sub (local.get $to) (local.get $written)) (i32.const 0x80)))
        (local.set $written (local.get $to))
        (local.set $read (i32.add (local.get $read) (i32.const 8)))
        (br $eight)))
    (local.get $read) (local.get $written))

  ;; The lowest bit of the byte before a pair counts too. One multiplication packs the 17 bits into an address.
  (func (export "byPairAndBit") (param $read i32) (param $end i32) (param $written i32) (result i32 i32)
    (local $to i32) (local $before i32) (local $entry i64)
    (block $done
      (loop $eight
        (br_if $done (i32.gt_u (i32.add (local.get $read) (i32.const 8)) (local.get $end)))
        (local.set $to (local.get $written))
        (local.set $before (i32.sub (local.get $read) (i32.const 1)))

        (local.set $entry (i64.load (i32.shr_u (i32.mul
          (i32.and (i32.load offset=0 (local.get $before)) (i32.const 0xffff01)) (i32.const 0x8100)) (i32.const 12))))
        (i64.store (local.get $to) (local.get $entry))
        (local.set $to (i32.add (local.get $to) (i32.wrap_i64 (i64.shr_u (local.get $entry) (i64.const 56)))))

        (local.set $entry (i64.load (i32.shr_u (i32.mul
          (i32.and (i32.load offset=2 (local.get $before)) (i32.const 0xffff01)) (i32.const 0x8100)) (i32.const 12))))
        (i64.store (local.get $to) (local.get $entry))
        (local.set $to (i32.add (local.get $to) (i32.wrap_i64 (i64.shr_u (local.get $entry) (i64.const 56)))))

        (local.set $entry (i64.load (i32.shr_u (i32.mul
          (i32.and (i32.load offset=4 (local.get $before)) (i32.const 0xffff01)) (i32.const 0x8100)) (i32.const 12))))
        (i64.store (local.get $to) (local.get $entry))
        (local.set $to (i32.add (local.get $to) (i32.wrap_i64 (i64.shr_u (local.get $entry) (i64.const 56)))))

        (local.set $entry (i64.load (i32.shr_u (i32.mul
          (i32.and (i32.load offset=6 (local.get $before)) (i32.const 0xffff01)) (i32.const 0x8100)) (i32.const 12))))
        (i64.store (local.get $to) (local.get $entry))
        (local.set $to (i32.add (local.get $to) (i32.wrap_i64 (i64.shr_u (local.get $entry) (i64.const 56)))))

        (br_if $done (i32.ge_u (i32.sub (local.get $to) (local.get $written)) (i32.const 0x80)))
        (local.set $written (local.get $to))
        (local.set $read (i32.add (local.get $read) (i32.const 8)))
        (br $eight)))
    (local.get $read) (local.get $written)))
