;;; Run in a small heap: running out is an error like any other, every time.

(define (outcome thunk) (guard (e ((error-object? e) (error-object-message e))) (thunk)))
(define hoard '())
(define (fill-heap) (set! hoard (cons (make-vector 20 0) hoard)) (fill-heap))
(define (recurse) (+ 1 (recurse)))

(do ((round 0 (+ round 1))) ((= round 3))
  (check "out of memory" (outcome recurse))
  (check "out of memory" (outcome (lambda () (let grow ((x '())) (grow (cons x x))))))
  (check "out of memory" (outcome (lambda () (make-vector 100000000))))
  (check "out of memory" (outcome fill-heap))
  (check #t (> (length hoard) 10000))
  (set! hoard '())
  (check 100000 (length (iota 100000))))
