;;; Deep recursion, deep and cyclic data, and huge programs.

(define (depth n) (if (= n 0) 0 (+ 1 (depth (- n 1)))))
(check 1000000 (depth 1000000))

;; A deep continuation, entered three times.
(check (100002 100001 100000)
       (let ((again #f) (results '()))
         (define (descend n) (if (= n 0) (call/cc (lambda (k) (set! again k) 0)) (+ 1 (descend (- n 1)))))
         (let ((result (descend 100000)))
           (set! results (cons result results))
           (if (< (length results) 3) (again (length results)) results))))

(define (nest n) (do ((i 0 (+ i 1)) (x '() (if (odd? i) (list x) (vector x)))) ((= i n) x)))
(check #t (equal? (parsed (written (nest 300000))) (nest 300000)))
(check #f (equal? (nest 300000) (nest 300002)))

(check "#0=(a #(#0#) . #0#)" (written '#0=(a #(#0#) . #0#)))
(check (#t #f) (list (equal? '#1=(a . #1#) '#2=(a a . #2#)) (equal? '#3=(a . #3#) '#4=(a b . #4#))))
(check #f (list? '#5=(a b c . #5#)))

(define (run form) (eval form (interaction-environment)))
(define (name i) (string->symbol (string-append "v" (number->string i))))
(check 19999900000 (apply + (iota 200000)))
(check 99999 (vector-ref (run (cons 'vector (iota 100000))) 99999))
(check 2000 (length (run (list 'quasiquote (iota 2000)))))
(check 1999 (run `(case 1999 ,@(map (lambda (i) `((,i) ,i)) (iota 2000)))))
(check 3000 (run `(let ()
                    ,@(map (lambda (i) `(define (,(name i)) (+ 1 (,(name (+ i 1)))))) (iota 3000))
                    (define (v3000) 0)
                    (v0))))
(check-error ("eval: program nested too deeply")
             (letrec-syntax ((endless (syntax-rules () ((_) (list (endless)))))) (endless)))
