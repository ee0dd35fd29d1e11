;;; What the VM asks of the collector beyond allocation. Run with few file descriptors.

(define (live-bytes) (collect-garbage) (heap-statistic 'live_bytes))
(define (name i) (string->symbol (string-append "generated-" (number->string i))))

;; Symbols die unless they are used, or name a global.
(define kept (name 7))
(eval (list 'define (name 8) 8) (interaction-environment))
(define weak (map (lambda (i) (make-ephemeron (name i) i)) '(7 8 9)))
(collect-garbage)
(check (7 8 #f) (map ephemeron-datum weak))
(check (#f #f #t) (map ephemeron-broken? weak))
(check #t (let ((before (live-bytes)))
            (do ((i 0 (+ i 1))) ((= i 100000))
              (name i)
              (when (= (remainder i 5000) 0) (collect-garbage)))
            (< (- (live-bytes) before) 2000000)))
(check #t (eq? kept (name 7)))

;; An eq table still finds its keys after they have moved.
(define keys (map list (iota 20000)))
(define table (make-hash-table eq?))
(for-each (lambda (key) (hash-table-set! table key (car key))) keys)
(collect-garbage)
(check #t (equal? (iota 20000) (map (lambda (key) (hash-table-ref table key)) keys)))
(check #f (hash-table-exists? table (list 1)))

;; A dropped port is flushed and closed, also to make room for another.
(write 'flushed (open-output-file "dropped"))
(collect-garbage)
(check flushed (call-with-input-file "dropped" read))
(check 1000 (do ((i 0 (+ i 1))) ((= i 1000) i) (open-input-file "dropped")))
