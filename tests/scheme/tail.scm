;;; Run in a small heap: calls in tail position take no space.

(define (spin n)
  (cond ((= n 0) 'done)
        (else (and #t (or #f (case 1 ((1) (when #t (apply call-with-values
                                                           (list (lambda () (- n 1)) spin))))))))))
(check done (spin 1000000))
(define (escape n) (if (= n 0) 'done (call/cc (lambda (k) (escape (- n 1))))))
(check done (escape 1000000))
(check done (force (let next ((n 1000000)) (if (= n 0) (delay 'done) (delay-force (next (- n 1)))))))
