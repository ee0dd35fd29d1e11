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

;; Calls in tail position take no space.
(define (spin n)
  (cond ((= n 0) 'done)
        (else (and #t (or #f (case 1 ((1) (when #t (apply call-with-values
                                                           (list (lambda () (- n 1)) spin))))))))))
(check done (spin 1000000))
(define (escape n) (if (= n 0) 'done (call/cc (lambda (k) (escape (- n 1))))))
(check done (escape 1000000))
(check done (force (let next ((n 1000000)) (if (= n 0) (delay 'done) (delay-force (next (- n 1)))))))
