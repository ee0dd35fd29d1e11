;;; A sieve of primes on lazy streams: closures that are made, called once and dropped.
;;; Prints: 14071826345

(define (range from to)
  (if (> from to) '() (cons from (lambda () (range (+ from 1) to)))))

(define (without-multiples prime stream)
  (cond ((null? stream) stream)
        ((= (remainder (car stream) prime) 0) (without-multiples prime ((cdr stream))))
        (else (cons (car stream) (lambda () (without-multiples prime ((cdr stream))))))))

(define (sum-of-primes limit)
  (let sieve ((stream (range 2 limit)) (sum 0))
    (cond ((null? stream) sum)
          ((> (* (car stream) (car stream)) limit) (sieve ((cdr stream)) (+ sum (car stream))))
          (else (sieve (without-multiples (car stream) ((cdr stream))) (+ sum (car stream)))))))

(display (sum-of-primes 600000))
(newline)
